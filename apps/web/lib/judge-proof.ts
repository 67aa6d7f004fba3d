import { NETWORKS, type NetworkName } from "@assay/core/consensus/networks";
import { DecodeError } from "@assay/core/encoding/bytes";
import type { BlockHash, Txid } from "@assay/core/encoding/ids";
import {
  type BundleVerdict,
  type ProofBundle,
  ProofError,
  parseProofBundle,
  verifyProofBundle,
} from "@assay/core/proof/bundle";

/** What a page says about a transaction, for its proof to bear out. */
export interface Claim {
  readonly txid: Txid;
  readonly blockHash: BlockHash;
  readonly height: number;
  readonly network: NetworkName;
}

export type Judgement =
  | { readonly proven: true; readonly bundle: ProofBundle; readonly verdict: BundleVerdict }
  | { readonly proven: false; readonly readable: boolean; readonly reason: string };

export function proofUrl(txid: string): string {
  return `/api/v1/tx/${txid}/proof`;
}

/** `source` is a bundle's text or its parsed JSON. */
export function judgeProof(source: unknown, claim?: Claim): Judgement {
  const failed = (reason: string, readable = true): Judgement => ({ proven: false, readable, reason });
  try {
    const bundle = parseProofBundle(source);
    if (claim && bundle.network !== claim.network)
      return failed(`the proof is for ${bundle.network}, not ${claim.network}`);
    // Regtest's activation heights vary, and the browser does not know this one's.
    const network = bundle.network === "regtest" ? undefined : NETWORKS[bundle.network];
    const verdict = verifyProofBundle(bundle, { txid: claim?.txid, network });
    if (claim && (bundle.header.hash !== claim.blockHash || bundle.height !== claim.height)) {
      return failed("the proof is for another block than the one this page names");
    }
    return { proven: true, bundle, verdict };
  } catch (error) {
    if (error instanceof ProofError || error instanceof DecodeError)
      return failed(error.message, error instanceof ProofError);
    throw error;
  }
}
