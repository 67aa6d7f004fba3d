import { SEQUENCE_FINAL, type Transaction } from "../encoding/transaction.ts";

/** Lock times below this are heights; the rest are Unix times. */
export const LOCKTIME_THRESHOLD = 500_000_000;
/** BIP68's fields of a sequence number. */
export const SEQUENCE_DISABLED = 1 << 31;
export const SEQUENCE_IN_TIME = 1 << 22;
export const SEQUENCE_VALUE = 0xffff;
export const SEQUENCE_TIME_UNIT = 512;

/** BIP65. A final sequence would switch the transaction's lock time off, so it fails. */
export function meetsLockTime(tx: Transaction, index: number, required: number): boolean {
  if (required < LOCKTIME_THRESHOLD !== tx.lockTime < LOCKTIME_THRESHOLD) return false;
  return required <= tx.lockTime && tx.inputs[index].sequence !== SEQUENCE_FINAL;
}

/** BIP112. */
export function meetsSequence(tx: Transaction, index: number, required: number): boolean {
  if (required & SEQUENCE_DISABLED) return true;
  const sequence = tx.inputs[index].sequence;
  if (tx.version < 2 || sequence & SEQUENCE_DISABLED || (required ^ sequence) & SEQUENCE_IN_TIME) return false;
  return (required & SEQUENCE_VALUE) <= (sequence & SEQUENCE_VALUE);
}
