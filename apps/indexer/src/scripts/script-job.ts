/** Inputs to verify, packed into one buffer so that handing them to a thread copies no objects. */
import {
  ByteReader,
  type ByteWriter,
  readOutput,
  type ScriptError,
  SignatureHasher,
  Transaction,
  type TxOutput,
  verifyInput,
  writeOutput,
} from "@assay/core";

export interface ScriptJob {
  readonly flags: number;
  readonly packed: Uint8Array;
}

/** Adds inputs `from` up to `to` of a transaction. Every spent output goes along, since taproot signs them all. */
export function packInputs(
  writer: ByteWriter,
  tx: Transaction,
  spent: readonly TxOutput[],
  from: number,
  to: number,
): void {
  writer.u32(from).u32(to).bytes(tx.raw);
  for (const output of spent) writeOutput(writer, output);
}

/** The first failure, if there is one. */
export function runJob({ flags, packed }: ScriptJob): ScriptError | undefined {
  const reader = new ByteReader(packed);
  while (reader.remaining > 0) {
    const from = reader.u32();
    const to = reader.u32();
    const tx = new Transaction(reader);
    const hasher = new SignatureHasher(
      tx,
      tx.inputs.map(() => readOutput(reader)),
    );
    for (let index = from; index < to; index++) {
      const error = verifyInput(hasher, index, flags);
      if (error) return error;
    }
  }
  return undefined;
}
