import { toHex } from "../encoding/bytes.ts";
import { parseScript } from "../script/instructions.ts";
import {
  LOCKTIME_THRESHOLD,
  SEQUENCE_DISABLED,
  SEQUENCE_IN_TIME,
  SEQUENCE_TIME_UNIT,
  SEQUENCE_VALUE,
} from "../script/lock-checks.ts";
import { Op, opcodeName } from "../script/opcodes.ts";
import { type Finding, fact } from "./finding.ts";
import { pushedNumber } from "./multisig.ts";

export function describeLockTime(lockTime: number): string {
  if (lockTime < LOCKTIME_THRESHOLD) return `block ${lockTime.toLocaleString("en-US")}`;
  return `${new Date(lockTime * 1000).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

function describeAge(sequence: number): string {
  const count = sequence & SEQUENCE_VALUE;
  if (sequence & SEQUENCE_IN_TIME)
    return `${Math.round((count * SEQUENCE_TIME_UNIT) / 60).toLocaleString("en-US")} minutes`;
  return `${count.toLocaleString("en-US")} block${count === 1 ? "" : "s"}`;
}

/** The first hash lock, lock time and relative lock in an input's script. */
export function lockFindings(script: Uint8Array, input: number): Finding[] {
  const { instructions } = parseScript(script);
  const branches = instructions.some(({ opcode }) => opcode === Op.OP_IF || opcode === Op.OP_NOTIF);
  const subject = branches ? `One branch of input ${input}'s script` : `Input ${input}'s script`;
  const found = new Map<string, Finding>();
  const add = (key: string, kind: "hash-lock" | "time-lock", demand: string): void => {
    if (!found.has(key)) found.set(key, fact(kind, `${subject} ${demand}.`, { inputs: [input] }));
  };

  for (const [i, { opcode }] of instructions.entries()) {
    const [before, digest, compare] = [-1, 1, 2].map((step) => instructions[i + step]);
    const amount = before && pushedNumber(before);
    if (opcode === Op.OP_CHECKLOCKTIMEVERIFY && amount && amount > 0 && amount < 2 ** 32) {
      add("absolute", "time-lock", `keeps the coin locked until after ${describeLockTime(amount)}`);
    } else if (opcode === Op.OP_CHECKSEQUENCEVERIFY && amount && amount > 0 && !(amount & SEQUENCE_DISABLED)) {
      add("relative", "time-lock", `keeps the coin locked for ${describeAge(amount)} after it confirms`);
    } else if (opcode >= Op.OP_RIPEMD160 && opcode <= Op.OP_HASH256 && [20, 32].includes(digest?.data.length)) {
      // After OP_DUP, the same steps check a public key and not a secret.
      const ofKey = before?.opcode === Op.OP_DUP && opcode === Op.OP_HASH160;
      if (ofKey || (compare?.opcode !== Op.OP_EQUAL && compare?.opcode !== Op.OP_EQUALVERIFY)) continue;
      add("hash", "hash-lock", `asks for the secret whose ${opcodeName(opcode)?.slice(3)} is ${toHex(digest.data)}`);
    }
  }
  return [...found.values()];
}
