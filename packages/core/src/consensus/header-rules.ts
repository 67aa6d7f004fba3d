import { type ChainEntry, medianTimePast } from "../chain/entry.ts";
import type { Header } from "../encoding/block.ts";
import { hasProofOfWork, requiredBits } from "./difficulty.ts";
import type { Network } from "./networks.ts";
import { reject } from "./rejection.ts";

export const MAX_FUTURE_TIME = 2 * 60 * 60;
/** BIP94. */
const MAX_TIMEWARP = 600;

export function checkProofOfWork(header: Header, network: Network): void {
  if (!hasProofOfWork(header, network)) reject("high-hash");
}

/** `now` is in Unix seconds. */
export function checkHeaderInChain(header: Header, parent: ChainEntry, network: Network, now: number): void {
  const height = parent.height + 1;
  if (header.bits !== requiredBits(parent, header.time, network)) reject("bad-diffbits");
  if (header.time <= medianTimePast(parent)) reject("time-too-old");
  if (network.bip94 && height % network.retargetInterval === 0 && header.time < parent.time - MAX_TIMEWARP) {
    reject("time-timewarp-attack");
  }
  if (header.time > now + MAX_FUTURE_TIME) reject("time-too-new");
  checkHeaderVersion(header, height, network);
}

/** BIP34, BIP66 and BIP65 each retired a version. */
export function checkHeaderVersion({ version }: Header, height: number, network: Network): void {
  const { bip34, dersig, cltv } = network.activation;
  if ((version < 2 && height >= bip34) || (version < 3 && height >= dersig) || (version < 4 && height >= cltv)) {
    reject("bad-version", `(0x${(version >>> 0).toString(16).padStart(8, "0")})`);
  }
}
