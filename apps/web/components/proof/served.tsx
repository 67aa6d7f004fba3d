import type { ReactNode } from "react";
import type { Claim } from "../../lib/judge-proof.ts";
import { Loading, Notice } from "../ui.tsx";
import { ProofReport } from "./report.tsx";
import { useProof } from "./use-proof.ts";

export function ServedProof({ claim }: { claim: Claim }): ReactNode {
  const result = useProof(claim);
  if (!result) return <Loading>Checking the proof…</Loading>;
  if (result === "unavailable")
    return (
      <Notice tone="warn" title="The server sent no proof">
        Nothing was checked. Reload to ask again.
      </Notice>
    );
  return <ProofReport judgement={result} />;
}
