import { displayHash, HEADER_SIZE } from "@assay/core";
import { inSnapshot, type Pool, readStatus } from "@assay/db/read";
import { blockHashRun, headerRun } from "@assay/db/read/header-runs";
import { CheckpointProver } from "./checkpoints.ts";
import { ErrorCode, RpcError } from "./json-rpc.ts";

export interface ProvenHeaders {
  readonly run: Buffer;
  /** Of the last header, if there is one. */
  readonly proof?: { readonly branch: readonly string[]; readonly root: string };
}

/** Answers requests with a `cp_height`, one at a time, each from one snapshot. */
export class HeaderProofs {
  private readonly pool: Pool;
  private readonly prover = new CheckpointProver();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(pool: Pool) {
    this.pool = pool;
  }

  read(from: number, count: number, checkpoint: number): Promise<ProvenHeaders> {
    const result = this.turn.then(() =>
      inSnapshot(this.pool, async (sql) => {
        const [run, { height: tip }] = await Promise.all([headerRun(sql, from, count), readStatus(sql)]);
        if (run.length === 0) return { run };
        const last = from + run.length / HEADER_SIZE - 1;
        if (last > checkpoint || checkpoint > tip) {
          const message = `cp_height ${checkpoint} should be from the header's height, ${last}, to the tip's, ${tip}`;
          throw new RpcError(ErrorCode.badRequest, message);
        }
        const { branch, root } = await this.prover.prove((start, n) => blockHashRun(sql, start, n), last, checkpoint);
        return { run, proof: { branch: branch.map(displayHash), root: displayHash(root) } };
      }),
    );
    this.turn = Promise.allSettled([result]);
    return result;
  }
}
