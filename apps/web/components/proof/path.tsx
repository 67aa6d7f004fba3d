import { displayHash } from "@assay/core/encoding/ids";
import type { ProofBundle } from "@assay/core/proof/bundle";
import type { ReactNode } from "react";
import { shortHash } from "../../lib/format.ts";

function Box({ kind, label, hash }: { kind: string; label: string; hash: string }): ReactNode {
  return (
    <span className={`node ${kind}`} title={hash}>
      <span className="note">{label}</span>
      <code>{shortHash(hash)}</code>
    </span>
  );
}

/** From the leaf down the page to the header. Each pair is in the order in which it is hashed. */
export function MerklePath({
  bundle: { branch, index, header },
  path,
}: {
  bundle: ProofBundle;
  path: readonly Uint8Array[];
}): ReactNode {
  const levels = branch.map((sibling, depth) => ({ sibling, depth, right: ((index >> depth) & 1) === 1 }));
  return (
    <ol className="path" aria-label="Merkle path">
      {levels.map(({ sibling, depth, right }) => {
        const own = (
          <Box kind="gold" label={depth === 0 ? "This transaction" : "Computed"} hash={displayHash(path[depth])} />
        );
        const other = <Box kind="given" label="From the proof" hash={displayHash(sibling)} />;
        const next = levels.at(depth + 1);
        const to = next ? (next.right ? 75 : 25) : 50;
        return (
          <li key={depth} className="level">
            {right ? other : own}
            {right ? own : other}
            <svg viewBox="0 0 100 24" preserveAspectRatio="none" aria-hidden="true">
              <path className="join given" d={`M${right ? 25 : 75} 0V12H${to}`} />
              <path className="join" d={`M${right ? 75 : 25} 0V12H${to}V24`} />
            </svg>
          </li>
        );
      })}
      <li className="level single">
        <Box
          kind="gold"
          label={branch.length > 0 ? "Computed merkle root" : "The only transaction, so the merkle root"}
          hash={displayHash(path[branch.length])}
        />
        <svg viewBox="0 0 100 24" preserveAspectRatio="none" aria-hidden="true">
          <path className="join" d="M50 0V24" />
        </svg>
      </li>
      <li className="level single">
        <Box kind="good" label="The same root, in the block's header" hash={displayHash(header.merkleRoot)} />
      </li>
    </ol>
  );
}
