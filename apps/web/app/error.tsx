"use client";

import type { ReactNode } from "react";
import { DeadEnd } from "../components/dead-end.tsx";

export default function Failure({ error }: { error: { digest?: string } }): ReactNode {
  const retry = (
    <button type="button" className="button primary" onClick={() => location.reload()}>
      Try again
    </button>
  );
  return (
    <DeadEnd title="This page could not be drawn" action={retry}>
      The fault is here, not in your request: the database may be restarting.
      {error.digest && ` The server's log has the cause, under ${error.digest}.`}
    </DeadEnd>
  );
}
