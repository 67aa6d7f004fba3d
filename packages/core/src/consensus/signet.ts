import type { Block } from "../encoding/block.ts";
import { concatBytes, DecodeError, EMPTY, startsWith } from "../encoding/bytes.ts";
import { ZERO_HASH } from "../encoding/ids.ts";
import { ByteReader } from "../encoding/reader.ts";
import { buildTransaction, NULL_INDEX, readWitness } from "../encoding/transaction.ts";
import { Flag } from "../script/flags.ts";
import { buildScript, parseScript } from "../script/instructions.ts";
import { Op } from "../script/opcodes.ts";
import { SignatureHasher } from "../script/sighash.ts";
import { verifyInput } from "../script/verify.ts";
import { merkleTree } from "./merkle.ts";
import { witnessCommitmentIndex } from "./witness-commitment.ts";

export const SIGNET_HEADER: Uint8Array = Uint8Array.of(0xec, 0xc7, 0xda, 0xa2);
const SIGNET_FLAGS = Flag.P2SH | Flag.WITNESS | Flag.DERSIG | Flag.NULLDUMMY;

/** Splits the commitment script into the solution and the script as it was when the block was signed. */
function takeSolution(script: Uint8Array): { solution: Uint8Array | undefined; unsigned: Uint8Array } {
  const { instructions } = parseScript(script);
  const carrier = instructions.find(({ data }) => data.length > 4 && startsWith(data, SIGNET_HEADER));
  if (!carrier) return { solution: undefined, unsigned: script };
  const items = instructions.map((each) =>
    each === carrier ? SIGNET_HEADER : each.data.length ? each.data : each.opcode,
  );
  return { solution: carrier.data.subarray(4), unsigned: concatBytes(items.map((item) => buildScript(item))) };
}

/** BIP325: the block's solution as a virtual spend of the challenge. Undefined if there is none that parses. */
export function signetSpend(block: Block, challenge: Uint8Array): SignatureHasher | undefined {
  const [coinbase, ...rest] = block.transactions;
  const index = coinbase ? witnessCommitmentIndex(coinbase) : -1;
  if (index < 0) return undefined;
  const { solution, unsigned } = takeSolution(coinbase.outputs[index].script);

  let script = EMPTY;
  let witness: readonly Uint8Array[] = [];
  try {
    if (solution) {
      const reader = new ByteReader(solution);
      script = reader.varBytes();
      witness = readWitness(reader);
      reader.expectEnd("signet solution");
    }
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }

  const { version, inputs, lockTime } = coinbase;
  const outputs = coinbase.outputs.with(index, { value: coinbase.outputs[index].value, script: unsigned });
  const { root } = merkleTree([buildTransaction({ version, inputs, outputs, lockTime }), ...rest].map((tx) => tx.hash));
  const header = block.header.raw;
  const signed = concatBytes([header.subarray(0, 36), root, header.subarray(68, 72)]);
  const toSpend = buildTransaction({
    version: 0,
    inputs: [
      { prevHash: ZERO_HASH, prevIndex: NULL_INDEX, script: buildScript(Op.OP_0, signed), sequence: 0, witness: [] },
    ],
    outputs: [{ value: 0, script: challenge }],
    lockTime: 0,
  });
  const toSign = buildTransaction({
    version: 0,
    inputs: [{ prevHash: toSpend.hash, prevIndex: 0, script, sequence: 0, witness }],
    outputs: [{ value: 0, script: buildScript(Op.OP_RETURN) }],
    lockTime: 0,
  });
  return new SignatureHasher(toSign, toSpend.outputs);
}

export function solvesSignetChallenge(block: Block, challenge: Uint8Array): boolean {
  const spend = signetSpend(block, challenge);
  return spend !== undefined && verifyInput(spend, 0, SIGNET_FLAGS) === undefined;
}

/** Whether the coinbase carries something in the place of a solution, right or wrong. */
export function hasSignetSolution({ transactions: [coinbase] }: Block): boolean {
  const index = coinbase ? witnessCommitmentIndex(coinbase) : -1;
  return index >= 0 && takeSolution(coinbase.outputs[index].script).solution !== undefined;
}
