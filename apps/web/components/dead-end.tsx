import type { ReactNode } from "react";

interface DeadEndProps {
  readonly title: string;
  readonly children: ReactNode;
  /** The way out. By default, the home page. */
  readonly action?: ReactNode;
}

export function DeadEnd({ title, children, action }: DeadEndProps): ReactNode {
  return (
    <div className="dead-end">
      <p className="stamp plain" aria-hidden="true">
        ?
      </p>
      <h1>{title}</h1>
      <p>{children}</p>
      {action ?? (
        <a className="button" href="/">
          Go to the latest blocks
        </a>
      )}
    </div>
  );
}
