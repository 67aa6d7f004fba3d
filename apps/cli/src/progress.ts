import type { ChainListener } from "@assay/indexer";
import type { Log } from "./log.ts";
import { formatCount } from "./output.ts";

const BAR_WIDTH = 20;

function formatDuration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** A bar that redraws itself on a terminal, or a log line every ten seconds anywhere else. */
export class Progress {
  private readonly log: Log;
  private readonly terminal = process.stderr.isTTY === true;
  private drawnAt = this.terminal ? 0 : Date.now();

  constructor(log: Log) {
    this.log = log;
  }

  show(fraction: number, text: string): void {
    if (Date.now() - this.drawnAt < (this.terminal ? 100 : 10_000)) return;
    this.drawnAt = Date.now();
    const done = Math.min(fraction, 1);
    const line = `${Math.floor(done * 100)}% ${text}`;
    if (!this.terminal) {
      this.log.info(line);
      return;
    }
    const bar = "█".repeat(Math.round(done * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
    process.stderr.write(`\r\x1b[K${`${bar} ${line}`.slice(0, (process.stderr.columns || 80) - 1)}`);
  }

  clear(): void {
    if (this.terminal) process.stderr.write("\r\x1b[K");
  }

  /** Follows the loading of `totalBytes` of blocks, up to `targetHeight`. */
  loading(totalBytes: number, targetHeight: number): ChainListener {
    const started = Date.now();
    let bytes = 0;
    let transactions = 0;
    return {
      validated: ({ block, height }) => {
        bytes += block.raw.length;
        transactions += block.transactions.length;
        const seconds = Math.max(Date.now() - started, 1) / 1000;
        const left = formatDuration((Math.max(totalBytes - bytes, 0) / bytes) * seconds);
        const rate = formatCount(Math.round(transactions / seconds));
        this.show(
          bytes / totalBytes,
          `block ${formatCount(height)} of ${formatCount(targetHeight)}, ${rate} tx/s, ${left} left`,
        );
      },
      buildingIndexes: (done, of) => this.show(done / of, `building indexes, step ${done} of ${of}`),
    };
  }
}
