import {
  buildScript,
  concatBytes,
  EMPTY,
  Op,
  pushData,
  pushNumber,
  SCRIPT_ERRORS,
  SignatureHasher,
  tapLeafHash,
  witnessProgramScript,
} from "@assay/core";
import { createWallet, SPEND_MIX, signPayment } from "@assay/simnet";
import { afterAll, beforeAll, describe, test } from "vitest";
import { ANYONE, coinOf, edited, filled, keyNamed, LOCKS, spend, withInput } from "../support/forge.ts";
import { createBench, scriptFailure } from "./bench.ts";

let bench = null;
let change = null;
beforeAll(async () => {
  bench = await createBench({ height: 101 });
  change = bench.coin();
});
afterAll(() => bench.close());

const key = keyNamed("script rules");
const script = (...parts) => concatBytes(parts.map((part) => (typeof part === "number" ? Uint8Array.of(part) : part)));
const ecdsa = (hash, type = 1) => script(key.signEcdsa(hash), type);

/** A block that funds `lock` and spends it. `unlock` is given a hasher of the spending transaction. */
function attempt(lock, unlock = () => lock.unlock(), options = {}) {
  const funding = spend(
    [change],
    [change, lock].map((each) => ({ value: 0, script: each.script })),
  );
  const coins = [coinOf(funding, 1)];
  const unsigned = spend(coins, undefined, options);
  return bench.holding(funding, withInput(unsigned, 0, unlock(new SignatureHasher(unsigned, coins))));
}

async function boundary(rejected, error, accepted) {
  await bench.boundary(rejected, scriptFailure(SCRIPT_ERRORS[error]), accepted);
  change = coinOf(accepted.transactions[1]);
}

const running = (kind, code, items = [], options = {}) => {
  const lock = LOCKS[kind](code);
  return attempt(lock, (hasher) => lock.unlock(typeof items === "function" ? items(hasher) : items), options);
};

describe("limits", () => {
  const unrun = (length) => script(Op.OP_0, Op.OP_IF, filled(length - 4), Op.OP_ENDIF, Op.OP_1);
  const multisig = (keys) => script(filled(keys + 2), pushNumber(keys), Op.OP_CHECKMULTISIG);
  const nested = (depth) => script(filled(depth, Op.OP_1), filled(depth - 1, Op.OP_DROP));

  test.each([
    ["bytes in a script", 10_000, "SCRIPT_SIZE", (n) => running("p2wsh", unrun(n))],
    ["bytes in a push", 520, "PUSH_SIZE", (n) => running("bare", pushData(filled(n, 1)))],
    [
      "bytes in a witness item",
      520,
      "PUSH_SIZE",
      (n) => running("tapscript", script(Op.OP_DROP, Op.OP_1), [filled(n)]),
    ],
    ["bytes in a redeem script", 520, "PUSH_SIZE", (n) => running("p2sh", unrun(n))],
    ["bytes in a number", 4, "SCRIPTNUM", (n) => running("bare", script(Op.OP_1ADD), [filled(n, 1)])],
    ["operations", 201, "OP_COUNT", (n) => running("bare", script(filled(n, Op.OP_NOP), Op.OP_1))],
    [
      "operations, with a multisig's keys",
      201,
      "OP_COUNT",
      (n) => running("bare", script(filled(n - 21, Op.OP_NOP), multisig(20))),
    ],
    ["keys in a multisig", 20, "PUBKEY_COUNT", (n) => running("bare", multisig(n))],
    ["items on the stack", 1000, "STACK_SIZE", (n) => running("bare", filled(n, Op.OP_1))],
    ["items on a tapscript's stack", 1000, "STACK_SIZE", (n) => running("tapscript", nested(n))],
    ["items left by a witness script", 1, "CLEANSTACK", (n) => running("p2wsh", filled(n, Op.OP_1))],
  ])("%s: %i pass, and one more fails", (_, limit, error, make) => boundary(make(limit + 1), error, make(limit)));

  test("a tapscript has no limit on size or operations", () => {
    const long = script(filled(10_001, Op.OP_NOP), Op.OP_1);
    return boundary(running("p2wsh", long), "SCRIPT_SIZE", running("tapscript", long));
  });

  test("a tapscript may check one signature, and one more for every 50 bytes of witness", () => {
    // The witness is 99 or 100 bytes: four of lengths, the padding, a script of 8 and a control block of 33.
    const code = script(Op.OP_DROP, Op.OP_1, Op.OP_1, Op.OP_CHECKSIG, Op.OP_1, Op.OP_CHECKSIG, Op.OP_1, Op.OP_CHECKSIG);
    const padded = (size) => running("tapscript", code, [filled(size - 4 - 8 - 33)]);
    return boundary(padded(99), "TAPSCRIPT_VALIDATION_WEIGHT", padded(100));
  });
});

describe("opcodes", () => {
  const skipping = (opcode) => running("bare", script(Op.OP_0, Op.OP_IF, opcode, Op.OP_ENDIF, Op.OP_1));

  test("a disabled one fails even where it does not run, unlike an unknown one", () =>
    boundary(skipping(Op.OP_CAT), "DISABLED_OPCODE", skipping(0xfe)));

  test("OP_VERIF fails even where it does not run, unlike OP_VER", () =>
    boundary(skipping(Op.OP_VERIF), "BAD_OPCODE", skipping(Op.OP_VER)));

  test("OP_SUCCESS passes a tapscript, unless a cut-off push comes first", () =>
    boundary(
      running("tapscript", script(5, Op.OP_CAT)),
      "BAD_OPCODE",
      running("tapscript", script(Op.OP_RETURN, Op.OP_CAT, 5)),
    ));

  test("only a tapscript needs a minimal OP_IF", () => {
    const branching = (kind) => running(kind, script(Op.OP_IF, Op.OP_1, Op.OP_ENDIF), [script(2)]);
    return boundary(branching("tapscript"), "TAPSCRIPT_MINIMALIF", branching("p2wsh"));
  });

  test("a tapscript has no OP_CHECKMULTISIG", () => {
    const code = script(filled(3), Op.OP_CHECKMULTISIG);
    return boundary(running("tapscript", code), "TAPSCRIPT_CHECKMULTISIG", running("p2wsh", code));
  });

  test("OP_CHECKLOCKTIMEVERIFY passes from the lock time that it names", () => {
    const code = script(pushNumber(50), Op.OP_CHECKLOCKTIMEVERIFY);
    const at = (lockTime) => running("bare", code, [], { lockTime, sequence: 0 });
    return boundary(at(49), "UNSATISFIED_LOCKTIME", at(50));
  });

  test("OP_CHECKSEQUENCEVERIFY reads the version as unsigned", () => {
    const code = script(Op.OP_0, Op.OP_CHECKSEQUENCEVERIFY, Op.OP_1);
    const of = (version) => running("bare", code, [], { version, sequence: 0 });
    return boundary(of(1), "UNSATISFIED_LOCKTIME", of(2 ** 31));
  });
});

describe("programs", () => {
  const given = (output, input) => attempt({ script: output }, () => input);

  test("a redeem script is run, and is given only by pushes", async () => {
    await boundary(running("p2sh", script(Op.OP_0)), "EVAL_FALSE", running("p2sh", ANYONE));
    const { script: output, unlock } = LOCKS.p2sh(ANYONE);
    const prefixed = (opcode) => given(output, { script: script(opcode, unlock().script) });
    await boundary(prefixed(Op.OP_NOP), "SIG_PUSHONLY", prefixed(Op.OP_16));
  });

  test("a witness spend has no other script, and no other spend has a witness", async () => {
    for (const [kind, error] of Object.entries({ p2wsh: "WITNESS_MALLEATED", nested: "WITNESS_MALLEATED_P2SH" })) {
      const lock = LOCKS[kind](ANYONE);
      const padded = { ...lock.unlock(), script: script(Op.OP_1, lock.unlock().script) };
      await boundary(given(lock.script, padded), error, attempt(lock));
    }
    await boundary(given(ANYONE, { witness: [EMPTY] }), "WITNESS_UNEXPECTED", given(ANYONE, {}));
  });

  test("a program of an odd length fails at version 0, and is anyone's at version 1", () => {
    const program = (version) => given(witnessProgramScript(version, filled(31, 1)), {});
    return boundary(program(0), "WITNESS_PROGRAM_WRONG_LENGTH", program(1));
  });

  test("a taproot script is the one committed to, and runs only at leaf version 0xc0", async () => {
    const [lock, future] = [0xc0, 0xc2].map((version) => LOCKS.tapscript(script(Op.OP_0), version));
    await boundary(attempt(lock), "EVAL_FALSE", attempt(future));
    await boundary(given(lock.script, future.unlock()), "WITNESS_PROGRAM_MISMATCH", attempt(future));
  });

  test("a control block proves at most 128 levels", () => {
    const lock = LOCKS.tapscript(ANYONE);
    const [code, control] = lock.unlock().witness;
    const deep = (levels) => given(lock.script, { witness: [code, script(control, filled(32 * levels))] });
    return bench
      .offer(deep(128), scriptFailure(SCRIPT_ERRORS.WITNESS_PROGRAM_MISMATCH))
      .then(() => boundary(deep(129), "TAPROOT_WRONG_CONTROL_SIZE", deep(0)));
  });
});

describe("signatures", () => {
  test.each(Object.keys(SPEND_MIX))("a %s signature covers the transaction", (kind) => {
    let keys = 0;
    const wallet = createWallet(kind, () => keyNamed(keys++));
    const funding = spend(
      [change],
      [change, wallet].map((each) => ({ value: 0, script: each.script })),
    );
    const { tx } = signPayment([{ ...coinOf(funding, 1), wallet }], [{ value: 0, script: ANYONE }]);
    const error = kind.startsWith("tap") ? "SCHNORR_SIG" : "EVAL_FALSE";
    return boundary(bench.holding(funding, edited(tx, { lockTime: 1 })), error, bench.holding(funding, tx));
  });

  test("a taproot signature covers the annex", () => {
    const code = buildScript(key.publicKey.subarray(1), Op.OP_CHECKSIG);
    const lock = LOCKS.tapscript(code);
    const withAnnex = (annex) =>
      attempt(lock, (hasher) => {
        const hash = hasher.taproot(0, 0, { annex: script(0x50), leafHash: tapLeafHash(code) });
        return { witness: [...lock.unlock([key.signSchnorr(hash)]).witness, annex] };
      });
    return boundary(withAnnex(script(0x50, 0)), "SCHNORR_SIG", withAnnex(script(0x50)));
  });

  test("FindAndDelete removes a push of exactly the signature, and not one that only contains it", async () => {
    const check = buildScript(Op.OP_DROP, key.publicKey, Op.OP_CHECKSIGVERIFY);
    // The input's own script holds the signature twice, and what is signed is the script with both pushes deleted.
    const holding = (wrap) =>
      attempt({ script: ANYONE }, (hasher) => {
        const push = pushData(ecdsa(hasher.legacy(0, check, 1)));
        return { script: script(push, wrap(push), check) };
      });
    const failure = scriptFailure(SCRIPT_ERRORS.CHECKSIGVERIFY);
    await bench.offer(
      holding((push) => pushData(script(push, 0))),
      failure,
    );
    await bench.offer(
      holding((push) => pushData(script(0, push.subarray(1)))),
      failure,
    );
    await boundary(
      holding((push) => script(Op.OP_PUSHDATA1, push)),
      "CHECKSIGVERIFY",
      holding((push) => push),
    );
  });
});
