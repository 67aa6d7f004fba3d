import type { ReactNode } from "react";
import { encode } from "uqr";

/** Dark on white in both themes, since many scanners read nothing else. */
export function Qr({ text, label = "QR code" }: { text: string; label?: string }): ReactNode {
  const { data, size } = encode(text, { ecc: "M", border: 4 });
  const runs = data.flatMap((row, y) =>
    Array.from(
      row.map(Number).join("").matchAll(/1+/g),
      (run) => `M${run.index} ${y}h${run[0].length}v1h-${run[0].length}z`,
    ),
  );
  return (
    <svg className="qr" viewBox={`0 0 ${size} ${size}`} role="img" aria-label={label} shapeRendering="crispEdges">
      <path d={runs.join("")} />
    </svg>
  );
}
