/** What the debugger calls things. */
import { toHex } from "@assay/core/encoding/bytes";
import type { ScriptRole } from "@assay/core/script/context";
import type { Instruction } from "@assay/core/script/instructions";
import { decodeScriptNumber } from "@assay/core/script/number";
import { Op, opcodeName } from "@assay/core/script/opcodes";
import { isPublicKeyShape } from "@assay/core/script/templates";
import { plural, shortHash } from "../../lib/format.ts";

export const ROLES: Readonly<Record<ScriptRole, readonly [name: string, start: string]>> = {
  scriptSig: ["Unlocking script", "The spender's script runs first, on an empty stack."],
  scriptPubKey: ["Locking script", "The coin's own script runs on whatever the spender left."],
  redeemScript: ["Redeem script", "The hash matched, so the script that was pushed now runs on the items before it."],
  witnessScript: [
    "Witness script",
    "The locking script was a witness program. The script that it stands for runs on the witness's items.",
  ],
  tapscript: [
    "Tapscript",
    "The control block shows that the coin's key commits to this script. It runs on the witness's other items.",
  ],
};

const EFFECTS: Readonly<Record<string, string>> = {
  OP_0: "Pushes an empty item, which counts as zero or false.",
  OP_DUP: "Copies the top item.",
  OP_DROP: "Removes the top item.",
  OP_SWAP: "Swaps the top two items.",
  OP_SIZE: "Pushes the length of the top item.",
  OP_ADD: "Replaces the top two numbers with their sum.",
  OP_HASH160: "Replaces the top item with its hash: SHA-256, then RIPEMD-160.",
  OP_HASH256: "Replaces the top item with its double SHA-256.",
  OP_SHA256: "Replaces the top item with its SHA-256.",
  OP_RIPEMD160: "Replaces the top item with its RIPEMD-160.",
  OP_EQUAL: "Replaces the top two items with whether they are the same.",
  OP_NUMEQUAL: "Replaces the top two numbers with whether they are equal.",
  OP_EQUALVERIFY: "Removes the top two items, and fails unless they are the same.",
  OP_VERIFY: "Removes the top item, and fails unless it is true.",
  OP_IF: "Removes the top item, and runs the branch if it is true.",
  OP_NOTIF: "Removes the top item, and runs the branch if it is false.",
  OP_ELSE: "Switches to the other branch.",
  OP_ENDIF: "Ends the branch.",
  OP_TOALTSTACK: "Moves the top item to the second stack.",
  OP_FROMALTSTACK: "Moves an item back from the second stack.",
  OP_CHECKSIG: "Replaces a public key and a signature with whether that key signed this transaction.",
  OP_CHECKSIGVERIFY: "Removes a public key and a signature, and fails unless that key signed this transaction.",
  OP_CHECKSIGADD: "Checks a signature, and adds one to the count if it is there and valid.",
  OP_CHECKMULTISIG: "Tries the signatures against the keys in order, and pushes whether every one found its key.",
  OP_CHECKMULTISIGVERIFY: "Tries the signatures against the keys in order, and fails unless every one finds its key.",
  OP_CHECKLOCKTIMEVERIFY: "Fails unless the transaction's lock time has reached the top item.",
  OP_CHECKSEQUENCEVERIFY: "Fails unless the input waits at least as long as the top item says.",
  OP_CODESEPARATOR: "Later signatures cover the script only from here on.",
};

/** A guess from the item's shape, since the stack has no types. */
export function itemName(item: Uint8Array): string {
  if (item.length === 0) return "empty";
  if (item.length <= 4) return String(decodeScriptNumber(item));
  if (isPublicKeyShape(item)) return "public key";
  if (item.length === 64 || item.length === 65 || (item[0] === 0x30 && item[1] === item.length - 3)) return "signature";
  if (item.length === 20) return "hash";
  return item.length === 32 ? "hash or key" : plural(item.length, "byte");
}

export function itemHex(item: Uint8Array): string {
  return shortHash(toHex(item));
}

export function instructionName({ opcode, data }: Instruction): string {
  return opcode > Op.OP_0 && opcode <= Op.OP_PUSHDATA4 ? `‹${itemName(data)}›` : (opcodeName(opcode) ?? `OP_${opcode}`);
}

export function instructionEffect(instruction: Instruction): string {
  const { opcode, data } = instruction;
  if (opcode > Op.OP_0 && opcode <= Op.OP_PUSHDATA4) return `Pushes ${plural(data.length, "byte")}.`;
  if (opcode >= Op.OP_1 && opcode <= Op.OP_16) return `Pushes the number ${opcode - Op.OP_1 + 1}.`;
  return EFFECTS[instructionName(instruction)] ?? "";
}
