import type { TxOutput } from "../encoding/transaction.ts";
import { compactSizeLength } from "../encoding/writer.ts";
import { isUnspendable, witnessVersion } from "../script/templates.ts";

/** In satoshis per virtual byte. */
const DUST_FEE_RATE = 3;
/** A typical input's size. Taproot's is smaller, but Core counts it like any other witness program. */
const SPEND_VSIZE = { legacy: 148, witness: 67 };

/** The least that an output to this script may hold: 546 satoshis for P2PKH, 294 for P2WPKH, 0 for OP_RETURN. */
export function dustThreshold(script: Uint8Array): number {
  if (isUnspendable(script)) return 0;
  const outputSize = 8 + compactSizeLength(script.length) + script.length;
  return DUST_FEE_RATE * (outputSize + SPEND_VSIZE[witnessVersion(script) >= 0 ? "witness" : "legacy"]);
}

export function isDust({ value, script }: TxOutput): boolean {
  return value < dustThreshold(script);
}
