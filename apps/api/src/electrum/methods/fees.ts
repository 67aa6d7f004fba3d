import { feeEstimate, feeHistogram, MINIMUM_FEE_RATE } from "@assay/db/read/mempool";
import { oneOf, optional, wholeNumber } from "../params.ts";
import { type Method, method } from "./method.ts";

function btcPerKilobyte(satoshisPerByte: number): number {
  return Math.round(satoshisPerByte * 1000) / 1e8;
}

const RELAY_FEE = btcPerKilobyte(MINIMUM_FEE_RATE);

export const FEE_METHODS: Record<string, Method> = {
  "blockchain.estimatefee": method(
    { number: wholeNumber, mode: optional(oneOf("unset", "economical", "conservative"), "unset") },
    ({ number }, { services }) =>
      async () =>
        btcPerKilobyte(await feeEstimate(services.pool, number)),
  ),
  "blockchain.relayfee": method({}, () => () => RELAY_FEE),
  "mempool.get_info": method({}, () => () => ({
    mempoolminfee: RELAY_FEE,
    minrelaytxfee: RELAY_FEE,
    incrementalrelayfee: RELAY_FEE,
  })),
  "mempool.get_fee_histogram": method({}, (_, { services }) => {
    return () => feeHistogram(services.pool);
  }),
};
