/** A transaction as Core's `getrawtransaction` describes it, which is what Electrum servers pass on. */
import {
  addressOf,
  decodeScriptNumber,
  decodeTransaction,
  displayHash,
  isStrictDer,
  isUnspendable,
  type Network,
  Op,
  opcodeName,
  parseMultisig,
  parseP2pk,
  parseScript,
  type ScriptType,
  scriptType,
  signatures,
  type TxInput,
  toHex,
  ZERO_HASH,
} from "@assay/core";
import { withChecksum } from "@assay/core/wallet/descriptor-checksum";
import type { RawTransaction } from "@assay/db/read/script-batches";

const HASH_TYPES: Readonly<Record<number, string | undefined>> = { 1: "ALL", 2: "NONE", 3: "SINGLE" };
const ANYONE_CAN_PAY = 0x80;

function signatureAsm(data: Uint8Array): string {
  const last = data[data.length - 1];
  const type = isStrictDer(data) && HASH_TYPES[last & ~ANYONE_CAN_PAY];
  return type ? `${toHex(data.subarray(0, -1))}[${type}${last & ANYONE_CAN_PAY ? "|ANYONECANPAY" : ""}]` : toHex(data);
}

function coreAsm(script: Uint8Array, nameHashTypes = false): string {
  const { instructions, truncated } = parseScript(script);
  const spellData = nameHashTypes && !isUnspendable(script) ? signatureAsm : toHex;
  const words = instructions.map(({ opcode, data }) => {
    if (opcode <= Op.OP_PUSHDATA4) return data.length <= 4 ? String(decodeScriptNumber(data)) : spellData(data);
    if (opcode <= Op.OP_16 && opcode !== Op.OP_RESERVED) return String(opcode - Op.OP_RESERVED);
    return opcodeName(opcode) ?? (opcode === 0xff ? "OP_INVALIDOPCODE" : "OP_UNKNOWN");
  });
  return [...words, ...(truncated ? ["[error]"] : [])].join(" ");
}

/** What Core infers from a script alone. */
function inferDescriptor(script: Uint8Array, type: ScriptType, address: string | undefined): string {
  const isHybrid = (key: Uint8Array): boolean => key[0] > 4;
  const key = parseP2pk(script);
  if (key && !isHybrid(key)) return `pk(${toHex(key)})`;
  const multisig = parseMultisig(script);
  if (multisig && !multisig.keys.some(isHybrid)) return `multi(${multisig.required},${multisig.keys.map(toHex)})`;
  const program = script.subarray(2);
  // A tweak of zero leaves a point as it is, so this holds just if the key is on the curve.
  if (type === "witness_v1_taproot" && signatures().verifyTweak(program, 0, program, ZERO_HASH))
    return `rawtr(${toHex(program)})`;
  return address ? `addr(${address})` : `raw(${toHex(script)})`;
}

function describeScript(script: Uint8Array, network: Network): object {
  const [type, address] = [scriptType(script), addressOf(script, network)];
  const desc = withChecksum(inferDescriptor(script, type, address));
  return { asm: coreAsm(script), desc, hex: toHex(script), address, type };
}

function describeInput({ prevHash, prevIndex, script, witness, sequence }: TxInput, isCoinbase: boolean): object {
  const source = isCoinbase
    ? { coinbase: toHex(script) }
    : { txid: displayHash(prevHash), vout: prevIndex, scriptSig: { asm: coreAsm(script, true), hex: toHex(script) } };
  return { ...source, txinwitness: witness.length > 0 ? witness.map(toHex) : undefined, sequence };
}

/** Fields that Core leaves out are undefined. */
export function verboseTransaction({ raw, block }: RawTransaction, network: Network): object {
  const tx = decodeTransaction(raw);
  return {
    txid: tx.txid,
    hash: displayHash(tx.witnessHash),
    version: tx.version,
    size: tx.size,
    vsize: tx.vsize,
    weight: tx.weight,
    locktime: tx.lockTime,
    vin: tx.inputs.map((input) => describeInput(input, tx.isCoinbase)),
    // Amounts have at most 16 digits and are below 2^51, so the nearest double prints as the exact decimal.
    vout: tx.outputs.map(({ value, script }, n) => ({
      value: value / 1e8,
      n,
      scriptPubKey: describeScript(script, network),
    })),
    hex: raw.toString("hex"),
    ...(block && {
      blockhash: block.hash,
      confirmations: block.confirmations,
      time: block.time,
      blocktime: block.time,
    }),
  };
}
