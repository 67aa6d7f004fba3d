import { decodeCoins } from "@assay/core/chain/coins";
import { type Trace, traceInput } from "@assay/core/display/trace";
import { fromHex } from "@assay/core/encoding/bytes";
import { decodeTransaction, type Transaction } from "@assay/core/encoding/transaction";
import { SCRIPT_ERRORS } from "@assay/core/script/errors";
import { SignatureHasher } from "@assay/core/script/sighash";
import { type ReactNode, useEffect, useMemo, useState } from "react";
import { useLoaded } from "../../lib/use-loaded.ts";
import { StatusPanel } from "../status-panel.tsx";
import { Card, Loading, Notice } from "../ui.tsx";
import { SignatureCard } from "./signature.tsx";
import { Stack } from "./stack.tsx";
import { instructionEffect, instructionName, ROLES } from "./words.ts";

/** A transaction and the coins that it spends, in hex, with the script rules that apply to it. */
export interface Spend {
  readonly raw: string;
  readonly coins: string;
  readonly flags: number;
}

/** How many instructions of a long script are listed around the current one. */
const WINDOW = 120;
const MOST_SIGNATURES = 20;

function Listing({ trace, at, go }: { trace: Trace; at: number; go: (step: number) => void }): ReactNode {
  const current = trace.steps.at(at);
  return trace.scripts.map(({ role, instructions }, script) => {
    const entry = trace.steps.findIndex((step) => step.script === script);
    const from = current?.script === script ? Math.max(0, current.instruction - (current.instruction % WINDOW)) : 0;
    return (
      <div key={role}>
        <h3 className="kicker">{ROLES[role][0]}</h3>
        <div className="parts">
          {from > 0 && "…"}
          {instructions.slice(from, from + WINDOW).map((instruction, i) => {
            const step = entry + 1 + from + i;
            const reached = entry >= 0 && trace.steps[step]?.script === script;
            const state = reached && !trace.steps[step].executed ? "skipped" : reached && step < at ? "done" : "";
            return (
              <button
                key={instruction.start}
                type="button"
                className={`op ${state}`}
                disabled={!reached}
                aria-current={reached && step === at ? "step" : undefined}
                onClick={() => go(step)}
              >
                {instructionName(instruction)}
              </button>
            );
          })}
          {from + WINDOW < instructions.length && "…"}
        </div>
      </div>
    );
  });
}

function narrate({ steps, scripts, finalSignatures, error, cut }: Trace, at: number): readonly [string, string] {
  if (at === steps.length) {
    if (error) return ["Failed", `${SCRIPT_ERRORS[error]}.`];
    if (cut) return ["Finished", "The script ran on to its end, but only its first steps were recorded."];
    const keyPath = finalSignatures.some(({ scheme }) => scheme === "keypath");
    return [
      "Finished",
      keyPath
        ? "Taproot's key path runs no more script: one signature is checked against the coin's key."
        : "The script ended with true on top of the stack.",
    ];
  }
  const { script, instruction, executed } = steps[at];
  const { role, instructions } = scripts[script];
  if (instruction < 0) return ROLES[role];
  const current = instructions[instruction];
  return [
    instructionName(current),
    executed ? instructionEffect(current) : "Skipped: it is in a branch that was not taken.",
  ];
}

function Stepper({ trace, tx, index }: { trace: Trace; tx: Transaction; index: number }): ReactNode {
  const { steps, error } = trace;
  const last = steps.length;
  const [at, go] = useState(0);
  useEffect(() => {
    function onKey({ key, target, altKey, metaKey }: KeyboardEvent): void {
      const by = key === "ArrowRight" ? 1 : key === "ArrowLeft" ? -1 : 0;
      if (by && !altKey && !metaKey && !(target instanceof HTMLInputElement))
        go((now) => Math.max(0, Math.min(last, now + by)));
    }
    document.addEventListener("keydown", onKey);
    return () => document.removeEventListener("keydown", onKey);
  }, [last]);

  const step = steps.at(Math.min(at, last - 1));
  const after = step?.stack ?? [];
  const before = at < last && step && step.instruction >= 0 ? steps[at - 1].stack : after;
  const [heading, explanation] = narrate(trace, at);
  const checks = [...steps.flatMap(({ signatures }) => signatures), ...trace.finalSignatures];
  const moves = [
    ["Start", 0],
    ["Back", Math.max(0, at - 1)],
    ["Step", Math.min(last, at + 1)],
    ["End", last],
  ] as const;
  return (
    <>
      <StatusPanel tone={error ? "bad" : "good"} title={error ? "The script fails" : "The script succeeds"}>
        {error
          ? `${SCRIPT_ERRORS[error]}.`
          : "Step through it with the buttons or the arrow keys, or pick any instruction."}
      </StatusPanel>
      <div className="grid">
        <Card title="Scripts" aside={`Step ${at} of ${last}`}>
          <div className="row">
            {moves.map(([name, to]) => (
              <button
                key={name}
                type="button"
                className={name === "Step" ? "button primary" : "button"}
                aria-disabled={to === at}
                onClick={() => go(to)}
              >
                {name}
              </button>
            ))}
          </div>
          <Listing trace={trace} at={at} go={go} />
        </Card>
        <Card title="Stack">
          <p className="narration" aria-live="polite">
            <strong>{heading}</strong> <span className="note">{explanation}</span>
          </p>
          <div className="piles">
            <Stack label="Before" items={before} other={after} mark="taken" />
            <Stack label="After" items={after} other={before} mark="gold" />
            {step && step.altStack.length > 0 && (
              <Stack label="Second stack" items={step.altStack} other={step.altStack} mark="gold" />
            )}
          </div>
        </Card>
      </div>
      <div className="grid">
        {checks.slice(0, MOST_SIGNATURES).map((check, i) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: a script may make the same check twice
          <SignatureCard key={i} check={check} tx={tx} index={index} />
        ))}
      </div>
      {checks.length > MOST_SIGNATURES && (
        <p className="note">
          The first {MOST_SIGNATURES} of {checks.length} signature checks.
        </p>
      )}
    </>
  );
}

export function Debugger({ txid, index }: { txid: string; index: number }): ReactNode {
  const { value: spend, failure } = useLoaded<Spend>(`/tx/${txid}/spend.json`);
  const run = useMemo(() => {
    if (!spend) return undefined;
    const tx = decodeTransaction(fromHex(spend.raw));
    return { tx, trace: traceInput(new SignatureHasher(tx, decodeCoins(fromHex(spend.coins))), index, spend.flags) };
  }, [spend, index]);
  if (failure) return <Notice tone="bad">The transaction could not be loaded: {failure}.</Notice>;
  return run ? <Stepper {...run} index={index} /> : <Loading>Running the script…</Loading>;
}
