import type { Transaction } from "../encoding/transaction.ts";
import { compactSizeLength } from "../encoding/writer.ts";

export type FieldKind = "frame" | "length" | "outpoint" | "script" | "sequence" | "amount" | "witness";

export interface RawField {
  readonly kind: FieldKind;
  readonly name: string;
  readonly size: number;
}

/** The parts of a transaction's bytes, in order and with no gaps. An empty script has the size 0. */
export function* rawFields(tx: Transaction): Generator<RawField> {
  const length = (name: string, value: number): RawField => ({ kind: "length", name, size: compactSizeLength(value) });
  yield { kind: "frame", name: "version", size: 4 };
  if (tx.hasWitness) yield { kind: "frame", name: "witness marker and flag", size: 2 };
  yield length("number of inputs", tx.inputs.length);
  for (const [i, { script }] of tx.inputs.entries()) {
    yield { kind: "outpoint", name: `input ${i}: the coin's txid and index`, size: 36 };
    yield length(`input ${i}: script length`, script.length);
    yield { kind: "script", name: `input ${i}: script`, size: script.length };
    yield { kind: "sequence", name: `input ${i}: sequence`, size: 4 };
  }
  yield length("number of outputs", tx.outputs.length);
  for (const [i, { script }] of tx.outputs.entries()) {
    yield { kind: "amount", name: `output ${i}: amount`, size: 8 };
    yield length(`output ${i}: script length`, script.length);
    yield { kind: "script", name: `output ${i}: script`, size: script.length };
  }
  for (const [i, { witness }] of tx.hasWitness ? tx.inputs.entries() : []) {
    yield length(`input ${i}: number of witness items`, witness.length);
    for (const [n, item] of witness.entries()) {
      yield length(`input ${i}: length of witness item ${n}`, item.length);
      yield { kind: "witness", name: `input ${i}: witness item ${n}`, size: item.length };
    }
  }
  yield { kind: "frame", name: "lock time", size: 4 };
}
