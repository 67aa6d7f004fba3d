import { NOMINAL_BLOCK_SECONDS } from "@assay/core/mining/waiting";
import { createContext, type ReactNode, useContext, useEffect, useState } from "react";
import { timeOfBlocks } from "../../lib/wait-words.ts";
import { askJson } from "./server.ts";

/** Why the server cannot advise on fees, if it cannot. */
export const NoFeeAdvice = createContext<string | undefined>(undefined);

/** The chain's pace. */
export const BlockSeconds = createContext(NOMINAL_BLOCK_SECONDS);

/** Each estimate, and the blocks that it is for. */
const TARGETS = [
  ["fastestFee", 1],
  ["hourFee", 6],
  ["economyFee", 144],
] as const;
const REFRESH_MILLISECONDS = 60_000;

interface FeeRateProps {
  readonly label: string;
  readonly value: string;
  onChange(rate: string): void;
}

export function FeeRate({ label, value, onChange }: FeeRateProps): ReactNode {
  const noAdvice = useContext(NoFeeAdvice);
  const blockSeconds = useContext(BlockSeconds);
  const [estimates, setEstimates] = useState<Record<string, number>>({});
  useEffect(() => {
    if (noAdvice) return;
    // This route fails once the server has no live mempool. The rate can still be typed.
    const load = (): unknown =>
      askJson<Record<string, number>>("/api/v1/fees/precise").then(setEstimates, () => setEstimates({}));
    load();
    const timer = setInterval(load, REFRESH_MILLISECONDS);
    return () => clearInterval(timer);
  }, [noAdvice]);
  return (
    <>
      <div className="fields">
        <label className="field">
          <span>{label} (sat/vB)</span>
          <input inputMode="decimal" value={value} onChange={({ target }) => onChange(target.value)} />
        </label>
        {TARGETS.filter(([target]) => estimates[target]).map(([target, blocks]) => {
          const name = blocks === 1 ? "Next block" : `Within ${timeOfBlocks(blocks, blockSeconds)}`;
          const rate = String(Math.ceil(estimates[target] * 10) / 10);
          return (
            <button key={target} type="button" className="button" onClick={() => onChange(rate)}>
              {name}: {rate}
            </button>
          );
        })}
      </div>
      {noAdvice && <p className="muted small">No fee is suggested. {noAdvice}</p>}
    </>
  );
}
