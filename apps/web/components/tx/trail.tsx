import { isUnspendable, type Network, outputTotal, scriptType, type TxOutput } from "@assay/core";
import type { TransactionRecord } from "@assay/db/read";
import type { ReactNode } from "react";
import { runestoneIn } from "../../lib/embedded.ts";
import { count, plural } from "../../lib/format.ts";
import { shortenApart } from "../../lib/lookalikes.ts";
import { payeeOf } from "../../lib/payees.ts";
import { drawnCoins, type Hop, MOST_HOPS, routeLink, type Trail } from "../../lib/trail.ts";
import { SCRIPT_NAMES } from "../../lib/tx-words.ts";
import { Hash } from "../hash.tsx";
import { Ago } from "../time.tsx";
import { Card, Notice } from "../ui.tsx";
import { Flow, type Strand } from "./flow.tsx";

type Side = "in" | "out";

const coinsOf = ({ record }: Hop, side: Side): readonly TxOutput[] =>
  side === "in" ? record.prevouts : record.tx.outputs;

/** Opens or closes the hop beyond a coin. Hops open only away from the page's own transaction. */
function opener({ route }: Trail, hop: Hop, side: Side, index: number): Strand["opener"] {
  const [name, outward] = side === "in" ? (["back", -1] as const) : (["on", 1] as const);
  const depth = hop.step * outward;
  if (depth < 0 || depth >= MOST_HOPS || (side === "out" && !hop.spent.has(index))) return undefined;
  const kept = route[name].slice(0, depth);
  if (hop.via[side] === index) {
    return { href: routeLink({ ...route, [name]: kept }, hop.step), label: `Close the hop at ${side}put ${index}` };
  }
  return {
    href: routeLink({ ...route, [name]: [...kept, index] }, hop.step + outward),
    label: `Follow ${side}put ${index} ${side === "in" ? "back" : "onwards"}`,
  };
}

function hopName(step: number): string {
  return step === 0 ? "This transaction" : `${plural(Math.abs(step), "hop")} ${step < 0 ? "back" : "on"}`;
}

function HopHead({ step, record: { txid, confirmation } }: Hop): ReactNode {
  return (
    <p className="hop-head">
      <strong>{hopName(step)}</strong>
      {step !== 0 && <Hash value={txid} href={`/tx/${txid}`} copy={false} />}
      {confirmation ? (
        <span className="muted">
          block {count(confirmation.height)}, <Ago time={confirmation.blockTime} />
        </span>
      ) : (
        <span className="muted">unconfirmed</span>
      )}
    </p>
  );
}

interface TrailProps {
  readonly record: TransactionRecord;
  /** Left out for a transaction that has no page of its own, whose flow does not open. */
  readonly trail?: Trail;
  readonly network: Network;
}

export function FlowCard({ record, trail, network }: TrailProps): ReactNode {
  const hops = trail?.hops ?? [{ record, step: 0, via: {}, spent: new Set<number>() }];
  const drawn = (hop: Hop, side: Side): number[] => drawnCoins(coinsOf(hop, side), hop.via[side]);
  const short = shortenApart(
    hops.flatMap((hop) =>
      (["in", "out"] as const).flatMap((side) =>
        drawn(hop, side).map((index) => payeeOf(coinsOf(hop, side)[index].script, network).id),
      ),
    ),
  );

  function strands(hop: Hop, side: Side): Strand[] {
    const coins = coinsOf(hop, side);
    const own = drawn(hop, side).map((index): Strand => {
      const { script, value } = coins[index];
      if (isUnspendable(script))
        return { value, label: runestoneIn(script) ? "Runestone" : SCRIPT_NAMES[scriptType(script)] };
      const { id, label = short.get(id) ?? id } = payeeOf(script, network);
      const followed = hop.via[side] === index;
      return { value, label, href: `/address/${id}`, followed, opener: trail && opener(trail, hop, side, index) };
    });
    if (own.length === coins.length) return own;
    const value = outputTotal(coins) - own.reduce((sum, strand) => sum + strand.value, 0);
    const href = `${hop.step === 0 ? "" : `/tx/${hop.record.txid}`}#${side}puts`;
    return [...own, { value, label: plural(coins.length - own.length, `more ${side}put`), href: trail && href }];
  }

  const ends = [hops[0], hops[hops.length - 1]].filter(({ step }) => Math.abs(step) === MOST_HOPS);
  return (
    <Card title="Flow" aside={trail && `An arrow follows a coin, up to ${MOST_HOPS} hops each way`}>
      {trail?.missing && (
        <Notice tone="plain">
          That coin came from <Hash value={trail.missing} />, a transaction that this server does not hold.
        </Notice>
      )}
      {hops.map((hop) => {
        const { tx, fee } = hop.record;
        return (
          <div key={hop.step} id={`hop${hop.step}`} className={hop.step === 0 ? "hop own" : "hop"}>
            {hops.length > 1 && <HopHead {...hop} />}
            <Flow
              from={tx.isCoinbase ? [{ label: "Block reward", value: outputTotal(tx.outputs) }] : strands(hop, "in")}
              to={[...strands(hop, "out"), ...(fee > 0 ? [{ label: "Fee", value: fee, fee: true }] : [])]}
            />
          </div>
        );
      })}
      {hops.length > 1 && (
        <p className="note">
          Blue marks the coins followed. No input pays any output in particular, so a trail shows where coins went and
          not who owns them.
          {ends.map(({ step, record: { txid } }) => (
            <span key={step}>
              {" "}
              To go further {step < 0 ? "back" : "on"}, start from{" "}
              <a href={`/tx/${txid}#hop0`}>the {step < 0 ? "first" : "last"} hop</a>.
            </span>
          ))}
        </p>
      )}
    </Card>
  );
}
