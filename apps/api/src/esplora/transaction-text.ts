/**
 * A transaction as Esplora's JSON, with the fields in its order. It is the busiest reply, so it skips the objects and
 * `JSON.stringify`. Every string in it is hex, an address or the name of an opcode, so none needs escaping.
 */
import { addressOf, displayHash, type Network, type TxInput, type TxOutput, toHex } from "@assay/core";
import { esploraAsm, esploraScriptType, innerScripts } from "@assay/core/display/asm";
import type { TransactionRecord } from "@assay/db/read";
import { statusJson } from "./format.ts";

type Hex = (bytes: Uint8Array) => string;

/** Spells `whole` once, and gives its parts as slices of that. */
function hexWithin(whole: Uint8Array): Hex {
  const text = toHex(whole);
  return ({ byteOffset, length }) => {
    const start = 2 * (byteOffset - whole.byteOffset);
    return length > 0 ? text.slice(start, start + 2 * length) : "";
  };
}

function outputText({ script, value }: TxOutput, network: Network, hexOf: Hex): string {
  const address = addressOf(script, network);
  return (
    `{"scriptpubkey":"${hexOf(script)}","scriptpubkey_asm":"${esploraAsm(script, hexOf)}",` +
    `"scriptpubkey_type":"${esploraScriptType(script)}",${address ? `"scriptpubkey_address":"${address}",` : ""}"value":${value}}`
  );
}

function inputText(input: TxInput, prevout: TxOutput | undefined, network: Network, hexOf: Hex): string {
  const inner = prevout && innerScripts(input, prevout.script);
  const witnessScript = inner?.witnessScript ?? inner?.tapscript;
  let text =
    `{"txid":"${displayHash(input.prevHash)}","vout":${input.prevIndex},` +
    `"prevout":${prevout ? outputText(prevout, network, hexWithin(prevout.script)) : null},` +
    `"scriptsig":"${hexOf(input.script)}","scriptsig_asm":"${esploraAsm(input.script, hexOf)}"`;
  if (input.witness.length > 0) text += `,"witness":["${input.witness.map(hexOf).join('","')}"]`;
  text += `,"is_coinbase":${!prevout},"sequence":${input.sequence}`;
  if (inner?.redeemScript) text += `,"inner_redeemscript_asm":"${esploraAsm(inner.redeemScript, hexOf)}"`;
  if (witnessScript) text += `,"inner_witnessscript_asm":"${esploraAsm(witnessScript, hexOf)}"`;
  return `${text}}`;
}

export function transactionText(
  { txid, tx, prevouts, fee, confirmation }: TransactionRecord,
  network: Network,
): string {
  const hexOf = hexWithin(tx.raw);
  const inputs = tx.inputs.map((input, i) => inputText(input, prevouts[i], network, hexOf));
  const outputs = tx.outputs.map((output) => outputText(output, network, hexOf));
  return (
    `{"txid":"${txid}","version":${tx.version},"locktime":${tx.lockTime},"vin":[${inputs.join()}],"vout":[${outputs.join()}],` +
    `"size":${tx.size},"weight":${tx.weight},"fee":${fee},"status":${JSON.stringify(statusJson(confirmation))}}`
  );
}

/** Null stands for one that is unknown. */
export function transactionsText(records: readonly (TransactionRecord | undefined)[], network: Network): string {
  return `[${records.map((record) => (record ? transactionText(record, network) : "null")).join()}]`;
}
