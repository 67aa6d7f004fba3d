/**
 * The `address` and `script` of `analytics.outputs`, from the transactions' bytes, which lie in order on the disk.
 * The view looks each output up in `scripts`, which at mainnet's size is a read from disk for nearly every row.
 */
import { addressCodes, ByteReader, type Network, txPosition } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { copyOut, hexDigits, type OnField } from "./copy-out.ts";
import type { Heights } from "./export.ts";

const LONGEST_ADDRESS = 90;

function forEachScript(tx: ByteReader, onScript: (script: Uint8Array) => void): void {
  // Past the version, and the witness flag if there is one.
  tx.skip(tx.source[4] === 0 ? 6 : 4);
  for (let inputs = tx.compactSize(); inputs > 0; inputs--) {
    tx.skip(36);
    tx.skip(tx.compactSize() + 4);
  }
  for (let outputs = tx.compactSize(); outputs > 0; outputs--) {
    tx.skip(8);
    onScript(tx.varBytes());
  }
}

/** Gives both as text, under the columns' numbers, in the order of the chain. Returns how many outputs there were. */
export async function copyOutputScripts(
  sql: Queryable,
  network: Network,
  { from, to }: Heights,
  columns: { readonly address: number; readonly script: number },
  onField: OnField,
): Promise<number> {
  let text = new Uint8Array(LONGEST_ADDRESS);
  let view = new DataView(text.buffer);
  let count = 0;
  const onScript = (script: Uint8Array): void => {
    if (text.length < 2 * script.length) {
      text = new Uint8Array(4 * script.length);
      view = new DataView(text.buffer);
    }
    for (let i = 0; i < script.length; i++) view.setUint16(2 * i, hexDigits(script[i]));
    onField(columns.script, view, 0, 2 * script.length);
    const address = addressCodes(script, network);
    if (address) text.set(address);
    onField(columns.address, view, 0, address?.length ?? -1);
    count++;
  };
  // The weight tells where the outputs end, so witnesses are neither read nor sent.
  const query = `
    select substring(raw for (weight - octet_length(raw)) / 3) from transactions
    where id >= ${txPosition(from, 0)} and id < ${txPosition(to + 1, 0)} order by id`;
  await copyOut(sql, query, (_, bytes, at, length) => {
    forEachScript(new ByteReader(new Uint8Array(bytes.buffer, bytes.byteOffset + at, length)), onScript);
  });
  return count;
}
