import { useEffect, useState } from "react";
import { type Claim, type Judgement, judgeProof, proofUrl } from "../../lib/judge-proof.ts";

/** Fetches the proof of a claim and judges it here. Undefined while waiting; a claim that changes starts afresh. */
export function useProof({ txid, blockHash, height, network }: Claim): Judgement | "unavailable" | undefined {
  const [result, setResult] = useState<Judgement | "unavailable">();
  useEffect(() => {
    let wanted = true;
    setResult(undefined);
    fetch(proofUrl(txid), { cache: "no-cache" })
      .then(async (response) =>
        response.ok ? judgeProof(await response.text(), { txid, blockHash, height, network }) : "unavailable",
      )
      .catch(() => "unavailable" as const)
      .then((judged) => wanted && setResult(judged));
    return () => {
      wanted = false;
    };
  }, [txid, blockHash, height, network]);
  return result;
}
