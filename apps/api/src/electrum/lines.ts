const NEWLINE = 10;

/** Cuts a stream into lines, holding no more than one line's limit. */
export class LineSplitter {
  /** Set at a line that is over the limit. Nothing from there on is returned. */
  overflowed = false;
  private readonly limit: number;
  /** Latin-1, so that a line that arrives a byte at a time does not hold a buffer for each. */
  private held = "";

  constructor(limit: number) {
    this.limit = limit;
  }

  /** The lines that this chunk completes, but for blank ones. */
  push(chunk: Buffer): string[] {
    const lines: string[] = [];
    for (let start = 0; start < chunk.length && !this.overflowed; ) {
      const found = chunk.indexOf(NEWLINE, start);
      const end = found < 0 ? chunk.length : found;
      this.overflowed = this.held.length + end - start > this.limit;
      this.held = this.overflowed ? "" : this.held + chunk.toString("latin1", start, end);
      if (found < 0) break;
      const line = Buffer.from(this.held, "latin1").toString().trim();
      if (line) lines.push(line);
      this.held = "";
      start = end + 1;
    }
    return lines;
  }
}
