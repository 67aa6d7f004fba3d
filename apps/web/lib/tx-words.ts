/** A transaction's numbers, in plain words. */
import { type ScriptType, SEQUENCE_FINAL, type TransactionFields } from "@assay/core";
import { count, duration, plural, utcTime } from "./format.ts";

export const SCRIPT_NAMES: Readonly<Record<ScriptType, string>> = {
  nonstandard: "Non-standard script",
  pubkey: "P2PK",
  pubkeyhash: "P2PKH",
  scripthash: "P2SH",
  multisig: "Bare multisig",
  nulldata: "OP_RETURN",
  witness_v0_keyhash: "P2WPKH",
  witness_v0_scripthash: "P2WSH",
  witness_v1_taproot: "Taproot",
  anchor: "Anchor",
  witness_unknown: "Future witness version",
};

export function lockTimeWords({ lockTime, inputs }: Pick<TransactionFields, "lockTime" | "inputs">): string {
  if (lockTime === 0) return "None: valid in any block";
  const when = lockTime < 500_000_000 ? `block ${count(lockTime)}` : utcTime(lockTime);
  const enforced = inputs.some(({ sequence }) => sequence !== SEQUENCE_FINAL);
  return enforced ? `Valid only after ${when}` : `Set to ${when}, but not enforced: every input is final`;
}

/** BIP68 and BIP125. */
export function sequenceWords(sequence: number, version: number): string {
  if (sequence === SEQUENCE_FINAL) return "Final";
  if (sequence === SEQUENCE_FINAL - 1) return "Enables the lock time";
  const units = version >= 2 && sequence < 2 ** 31 ? sequence & 0xffff : 0;
  if (units === 0) return "Signals that it may be replaced";
  const wait = sequence & (1 << 22) ? `about ${duration(units * 512)}` : plural(units, "block");
  return `Valid only ${wait} after its coin confirmed; signals that it may be replaced`;
}
