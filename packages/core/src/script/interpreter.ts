import type { InputContext, ScriptRole, SigVersion, TapscriptState } from "./context.ts";
import { fail } from "./errors.ts";
import { Flag } from "./flags.ts";
import { isMinimalPush, ScriptCursor } from "./instructions.ts";
import { meetsLockTime, meetsSequence } from "./lock-checks.ts";
import { decodeScriptNumber, encodeScriptNumber, isTrue } from "./number.ts";
import { isDisabled, Op } from "./opcodes.ts";
import { checkEcdsa, checkTapscriptSignature } from "./signature-checks.ts";
import { fromBoolean, pop, requireDepth, STACK_OPERATIONS, type Stack } from "./stack-operations.ts";
import { MAX_SCRIPT_SIZE } from "./templates.ts";

export const MAX_ELEMENT_SIZE = 520;
export const MAX_STACK_SIZE = 1000;
export const MAX_OPERATIONS = 201;
export const MAX_MULTISIG_KEYS = 20;

const SMALL_NUMBERS = Array.from({ length: 18 }, (_, i) => encodeScriptNumber(i - 1));

/** Runs one script on `stack`, in place. Throws `ScriptFailure`. */
export function runScript(
  context: InputContext,
  role: ScriptRole,
  script: Uint8Array,
  stack: Stack,
  tapscript?: TapscriptState,
): void {
  context.tracer?.enter(role, script, stack);
  if (script.length > 0) new Execution(context, role, script, stack, tapscript).run();
}

class Execution {
  private readonly context: InputContext;
  private readonly version: SigVersion;
  private readonly cursor: ScriptCursor;
  private readonly stack: Stack;
  private readonly altStack: Stack = [];
  private readonly tapscript: TapscriptState | undefined;
  private readonly minimal: boolean;
  private operations = 0;
  private scriptCodeStart = 0;
  /** Open conditionals, and the depth of the outermost false one (0 for none): constant time at any nesting. */
  private depth = 0;
  private falseAt = 0;

  constructor(context: InputContext, role: ScriptRole, script: Uint8Array, stack: Stack, tapscript?: TapscriptState) {
    this.context = context;
    this.version = tapscript ? "tapscript" : role === "witnessScript" ? "segwit" : "legacy";
    this.cursor = new ScriptCursor(script);
    this.stack = stack;
    this.tapscript = tapscript;
    this.minimal = (context.flags & Flag.MINIMALDATA) !== 0;
  }

  run(): void {
    const { cursor, stack, altStack } = this;
    const { flags, tracer } = this.context;
    if (!this.tapscript && cursor.script.length > MAX_SCRIPT_SIZE) fail("SCRIPT_SIZE");

    for (let position = 0; cursor.next(); position++) {
      const opcode = cursor.opcode;
      const executing = this.falseAt === 0;
      if (opcode <= Op.OP_PUSHDATA4) {
        const data = cursor.data;
        if (data.length > MAX_ELEMENT_SIZE) fail("PUSH_SIZE");
        if (executing && this.minimal && !isMinimalPush(opcode, data)) fail("MINIMALDATA");
        if (executing) stack.push(data);
      } else {
        if (opcode > Op.OP_16) this.countOperations(1);
        if (isDisabled(opcode)) fail("DISABLED_OPCODE");
        if (opcode === Op.OP_CODESEPARATOR && this.version === "legacy" && flags & Flag.CONST_SCRIPTCODE) {
          fail("OP_CODESEPARATOR");
        }
        if (opcode >= Op.OP_IF && opcode <= Op.OP_ENDIF) this.branch(opcode);
        else if (executing) this.execute(opcode, position);
      }
      if (stack.length + altStack.length > MAX_STACK_SIZE) fail("STACK_SIZE");
      tracer?.step(cursor.start, executing || this.falseAt === 0, stack, altStack);
    }
    if (cursor.truncated) fail("BAD_OPCODE");
    if (this.depth > 0) fail("UNBALANCED_CONDITIONAL");
  }

  private countOperations(count: number): void {
    this.operations += count;
    if (!this.tapscript && this.operations > MAX_OPERATIONS) fail("OP_COUNT");
  }

  private branch(opcode: number): void {
    if (opcode === Op.OP_IF || opcode === Op.OP_NOTIF) {
      this.depth++;
      if (this.falseAt !== 0) return;
      const condition = pop(this.stack);
      if (condition.length > 1 || (condition.length === 1 && condition[0] !== 1)) {
        if (this.tapscript) fail("TAPSCRIPT_MINIMALIF");
        if (this.version === "segwit" && this.context.flags & Flag.MINIMALIF) fail("MINIMALIF");
      }
      if (isTrue(condition) !== (opcode === Op.OP_IF)) this.falseAt = this.depth;
      return;
    }
    if (opcode !== Op.OP_ELSE && opcode !== Op.OP_ENDIF) fail("BAD_OPCODE");
    if (this.depth === 0) fail("UNBALANCED_CONDITIONAL");
    if (this.falseAt === this.depth) this.falseAt = 0;
    else if (this.falseAt === 0 && opcode === Op.OP_ELSE) this.falseAt = this.depth;
    if (opcode === Op.OP_ENDIF) this.depth--;
  }

  private execute(opcode: number, position: number): void {
    const stack = this.stack;
    const operation = STACK_OPERATIONS.get(opcode);
    if (operation) {
      operation(stack, this.minimal);
      return;
    }
    switch (opcode) {
      case Op.OP_CHECKSIG:
      case Op.OP_CHECKSIGVERIFY: {
        const key = pop(stack);
        const valid = this.checkSignature(pop(stack), key);
        if (opcode === Op.OP_CHECKSIG) stack.push(fromBoolean(valid));
        else if (!valid) fail("CHECKSIGVERIFY");
        return;
      }
      case Op.OP_CHECKSIGADD: {
        if (!this.tapscript) fail("BAD_OPCODE");
        requireDepth(stack, 3);
        const key = pop(stack);
        const count = decodeScriptNumber(pop(stack), this.minimal);
        stack.push(encodeScriptNumber(count + Number(this.checkSignature(pop(stack), key))));
        return;
      }
      case Op.OP_CHECKMULTISIG:
        stack.push(fromBoolean(this.checkMultisig()));
        return;
      case Op.OP_CHECKMULTISIGVERIFY:
        if (!this.checkMultisig()) fail("CHECKMULTISIGVERIFY");
        return;
      case Op.OP_CODESEPARATOR:
        this.scriptCodeStart = this.cursor.end;
        if (this.tapscript) this.tapscript.codeSeparator = position;
        return;
      case Op.OP_TOALTSTACK:
        this.altStack.push(pop(stack));
        return;
      case Op.OP_FROMALTSTACK:
        stack.push(this.altStack.pop() ?? fail("INVALID_ALTSTACK_OPERATION"));
        return;
      case Op.OP_CHECKLOCKTIMEVERIFY:
        if (this.context.flags & Flag.CHECKLOCKTIMEVERIFY) this.checkLock(meetsLockTime);
        return;
      case Op.OP_CHECKSEQUENCEVERIFY:
        if (this.context.flags & Flag.CHECKSEQUENCEVERIFY) this.checkLock(meetsSequence);
        return;
    }
    if (opcode <= Op.OP_16 && opcode !== Op.OP_RESERVED) stack.push(SMALL_NUMBERS[opcode - Op.OP_1NEGATE]);
    else if (opcode < Op.OP_NOP1 || opcode > Op.OP_NOP10) fail("BAD_OPCODE");
    else if (this.context.flags & Flag.DISCOURAGE_UPGRADABLE_NOPS) fail("DISCOURAGE_UPGRADABLE_NOPS");
  }

  private checkLock(meets: typeof meetsLockTime): void {
    requireDepth(this.stack, 1);
    // Five bytes, since lock times are unsigned 32-bit numbers.
    const required = decodeScriptNumber(this.stack[this.stack.length - 1], this.minimal, 5);
    if (required < 0) fail("NEGATIVE_LOCKTIME");
    if (!meets(this.context.hasher.tx, this.context.index, required)) fail("UNSATISFIED_LOCKTIME");
  }

  private scriptCode(): Uint8Array {
    return this.scriptCodeStart === 0 ? this.cursor.script : this.cursor.script.subarray(this.scriptCodeStart);
  }

  private checkSignature(signature: Uint8Array, key: Uint8Array): boolean {
    if (this.tapscript) return checkTapscriptSignature(this.context, this.tapscript, signature, key);
    return checkEcdsa(this.context, this.version, this.scriptCode(), [signature], [key]);
  }

  private checkMultisig(): boolean {
    const stack = this.stack;
    if (this.tapscript) fail("TAPSCRIPT_CHECKMULTISIG");
    const keyCount = decodeScriptNumber(pop(stack), this.minimal);
    if (keyCount < 0 || keyCount > MAX_MULTISIG_KEYS) fail("PUBKEY_COUNT");
    this.countOperations(keyCount);
    const keys = Array.from({ length: keyCount }, () => pop(stack));
    const signatureCount = decodeScriptNumber(pop(stack), this.minimal);
    if (signatureCount < 0 || signatureCount > keyCount) fail("SIG_COUNT");
    const offered = Array.from({ length: signatureCount }, () => pop(stack));
    // The original client popped one item too many. BIP147 requires it to be empty.
    const dummy = pop(stack);
    const valid = checkEcdsa(this.context, this.version, this.scriptCode(), offered, keys);
    if (this.context.flags & Flag.NULLDUMMY && dummy.length > 0) fail("SIG_NULLDUMMY");
    return valid;
  }
}
