import type { ReactNode } from "react";
import type { Claim } from "../../lib/judge-proof.ts";
import { useProof } from "./use-proof.ts";

/** The browser's own verdict, never the server's. */
export function ProofBadge({ claim }: { claim: Claim }): ReactNode {
  const result = useProof(claim);
  if (!result) return <span className="hallmark plain">Checking the proof…</span>;
  if (result === "unavailable") return <span className="hallmark warn">Proof unavailable</span>;
  if (result.proven) return <span className="hallmark struck">Verified in your browser</span>;
  return (
    <span className="hallmark bad" title={result.reason}>
      Proof failed
    </span>
  );
}
