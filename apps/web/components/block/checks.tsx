import type { BlockSummary } from "@assay/db/read";
import type { ReactNode } from "react";
import { count } from "../../lib/format.ts";
import { Badge, Card, Fact } from "../ui.tsx";

export function ChecksCard({ block }: { block: BlockSummary }): ReactNode {
  const { height, scriptsChecked, sigopCost } = block;
  if (height === 0) return <Card title="What Assay validated">Nothing: the first block is part of the rules.</Card>;
  const checks = [
    ["Header", true, "Work, difficulty, time and version."],
    ["Contents", true, `Merkle root, witnesses, weight, and ${count(sigopCost)} of 80,000 signature operations.`],
    ["Coins", true, "Each existed, was mature and was spent once. Lock times had passed."],
    ["Reward", true, "No more than the subsidy and the fees."],
    [
      "Scripts",
      scriptsChecked,
      scriptsChecked ? "Every input's script and signatures." : "Not run: this server was started with --assume-valid.",
    ],
  ] as const;
  return (
    <Card title="What Assay validated">
      <dl className="facts checks">
        {checks.map(([name, done, what]) => (
          <Fact key={name} label={<Badge tone={done ? "good" : "warn"}>{done ? name : "Assumed"}</Badge>}>
            {what}
          </Fact>
        ))}
      </dl>
    </Card>
  );
}
