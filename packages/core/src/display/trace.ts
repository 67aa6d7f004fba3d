/** A record of the real interpreter at work on one input, to be stepped through in either direction. */
import type { ScriptRole, SignatureCheck } from "../script/context.ts";
import type { ScriptError } from "../script/errors.ts";
import { type Instruction, parseScript } from "../script/instructions.ts";
import { Sighash, type SignatureHasher } from "../script/sighash.ts";
import { verifyInput } from "../script/verify.ts";

export interface TracedScript {
  readonly role: ScriptRole;
  readonly instructions: readonly Instruction[];
}

/** The state after an instruction; or before the first, where `instruction` is -1. */
export interface TraceStep {
  readonly script: number;
  readonly instruction: number;
  readonly executed: boolean;
  readonly stack: readonly Uint8Array[];
  readonly altStack: readonly Uint8Array[];
  readonly signatures: readonly SignatureCheck[];
}

export interface Trace {
  readonly scripts: readonly TracedScript[];
  readonly steps: readonly TraceStep[];
  /** Checks after the last step: a taproot key path, or those of an instruction that failed. */
  readonly finalSignatures: readonly SignatureCheck[];
  readonly error: ScriptError | undefined;
  /** Steps beyond the limit were run but not recorded. */
  readonly cut: boolean;
}

export function traceInput(hasher: SignatureHasher, index: number, flags: number, maxSteps = 5000): Trace {
  const scripts: TracedScript[] = [];
  const steps: TraceStep[] = [];
  let signatures: SignatureCheck[] = [];
  let instruction = -1;
  let cut = false;
  function record(executed: boolean, stack: readonly Uint8Array[], altStack: readonly Uint8Array[]): void {
    cut = steps.length >= maxSteps;
    if (!cut)
      steps.push({
        script: scripts.length - 1,
        instruction,
        executed,
        stack: [...stack],
        altStack: [...altStack],
        signatures,
      });
    signatures = [];
    instruction++;
  }
  const error = verifyInput(hasher, index, flags, {
    enter(role, script, stack) {
      if (script.length === 0) return;
      scripts.push({ role, instructions: parseScript(script).instructions });
      instruction = -1;
      record(true, stack, []);
    },
    step: (_, executed, stack, altStack) => record(executed, stack, altStack),
    signature: (check) => void signatures.push(check),
  });
  return { scripts, steps, finalSignatures: signatures, error, cut };
}

export type Reach = "all" | "own" | "none";

/** What a signature fixes besides the version and the lock time. `own` is the input signed, or the output at its index. */
export interface Coverage {
  readonly name: string;
  readonly outpoints: Reach;
  readonly sequences: Reach;
  readonly amounts: Reach;
  readonly outputs: Reach;
}

export function coverageOf(
  { scheme, hashType }: Pick<SignatureCheck, "scheme" | "hashType">,
  index: number,
  outputCount: number,
): Coverage {
  const taproot = scheme === "keypath" || scheme === "tapscript";
  const alone = (hashType & Sighash.ANYONECANPAY) !== 0;
  const low = hashType & 0x1f;
  const mode = low === Sighash.NONE ? "NONE" : low === Sighash.SINGLE ? "SINGLE" : "ALL";
  const name = taproot && hashType === Sighash.DEFAULT ? "DEFAULT" : alone ? `${mode} | ANYONECANPAY` : mode;
  const unmatched = mode === "SINGLE" && index >= outputCount;
  // The original client signed the number 1 here, which fixes nothing.
  if (unmatched && scheme === "legacy")
    return { name, outpoints: "none", sequences: "none", amounts: "none", outputs: "none" };
  const outpoints = alone ? "own" : "all";
  return {
    name,
    outpoints,
    sequences: taproot || mode === "ALL" ? outpoints : "own",
    amounts: taproot ? outpoints : scheme === "segwit" ? "own" : "none",
    outputs: mode === "ALL" ? "all" : mode === "NONE" || unmatched ? "none" : "own",
  };
}
