import type { ReactNode } from "react";
import type { Tone } from "./ui.tsx";

interface StatusPanelProps {
  readonly tone: Tone;
  readonly title: ReactNode;
  readonly children?: ReactNode;
  readonly aside?: ReactNode;
}

/** The answer at a glance, under a stamp whose mark follows the tone. */
export function StatusPanel({ tone, title, children, aside }: StatusPanelProps): ReactNode {
  return (
    <section className={`status ${tone}`} aria-label="Status" aria-live="polite">
      <span className="stamp" aria-hidden="true" />
      <div>
        <h2>{title}</h2>
        <p>{children}</p>
      </div>
      {aside}
    </section>
  );
}
