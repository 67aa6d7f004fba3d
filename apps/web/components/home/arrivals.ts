import type { MempoolArrival } from "@assay/db/read/mempool";
import type { Line } from "../tx/lines.tsx";

export function arrivalLine({ txid, fee, vsize, value }: MempoolArrival): Line {
  return { txid, fee, value, weight: vsize * 4 };
}
