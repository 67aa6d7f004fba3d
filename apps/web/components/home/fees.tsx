import type { MempoolOutlook } from "@assay/db/read/mempool";
import type { ReactNode } from "react";
import { feeBandName, sizesByBand } from "../../lib/fee-scale.ts";
import { byteSize, plural, rateToPay } from "../../lib/format.ts";
import { timeOfBlocks } from "../../lib/wait-words.ts";
import { Fee } from "../amount.tsx";
import { Card, Empty, Fact, Quantity } from "../ui.tsx";

/** One P2WPKH input and two outputs. */
const TYPICAL_VSIZE = 141;
const TARGETS = [1, 3, 6, 144];

interface LevelsProps {
  readonly estimates: ReadonlyMap<number, number>;
  readonly blockSeconds: number;
}

/** Only for a live mempool. */
export function FeeLevels({ estimates, blockSeconds }: LevelsProps): ReactNode {
  return (
    <dl className="stats" aria-label="Fee levels">
      {[...estimates]
        .filter(([target]) => TARGETS.includes(target))
        .map(([target, rate]) => (
          <Fact
            key={target}
            label={target === 1 ? "Fee for the next block" : `Within ${timeOfBlocks(target, blockSeconds)}`}
            note={
              <>
                <Fee sats={Math.ceil(rate * TYPICAL_VSIZE)} /> for a typical payment
              </>
            }
          >
            <Quantity>{`${rateToPay(rate)} sat/vB`}</Quantity>
          </Fact>
        ))}
    </dl>
  );
}

export function MempoolByRate({ outlook }: { outlook: MempoolOutlook }): ReactNode {
  const sizes = sizesByBand(outlook.bands);
  const largest = Math.max(...sizes);
  const bands = sizes.map((size, band) => ({ size, band })).reverse();
  return (
    <Card
      title="Mempool by fee rate"
      aside={`${plural(outlook.count, "transaction")}, ${byteSize(outlook.vsize, "vB")}`}
    >
      {largest === 0 ? (
        <Empty title="Nothing is waiting" />
      ) : (
        <dl className="bands">
          {bands.map(({ size, band }) => (
            <div key={band}>
              <dt>{feeBandName(band)} sat/vB</dt>
              <dd>
                <svg className={`gauge fee-${band}`} aria-hidden="true">
                  <rect width={`${((size / largest) * 100).toFixed(1)}%`} height="100%" />
                </svg>
                <span className="num">{size > 0 ? byteSize(Math.ceil(size), "vB") : "–"}</span>
              </dd>
            </div>
          ))}
        </dl>
      )}
    </Card>
  );
}
