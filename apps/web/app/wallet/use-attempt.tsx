import { DecodeError } from "@assay/core/encoding/bytes";
import { UserError } from "@assay/core/user-error";
import { type FormEvent, type ReactNode, useCallback, useState } from "react";

export interface Attempt {
  readonly busy: boolean;
  /** What went wrong last, ready to show. */
  readonly problem: ReactNode;
  run(action: () => unknown): Promise<void>;
  /** Runs the action in place of submitting a form. */
  onSubmit(action: () => unknown): (event: FormEvent) => void;
}

/** Runs what a visitor asks for, and keeps its failure for them to read. */
export function useAttempt(): Attempt {
  const [busy, setBusy] = useState(false);
  const [message, setMessage] = useState("");
  const run = useCallback(async (action: () => unknown): Promise<void> => {
    setBusy(true);
    setMessage("");
    try {
      await action();
    } catch (error) {
      const known = error instanceof UserError || error instanceof DecodeError;
      setMessage(known ? error.message : "Something went wrong in this page. Reload it and try again.");
      if (!known) reportError(error);
    }
    setBusy(false);
  }, []);
  return {
    busy,
    run,
    problem: message && (
      <p role="alert" className="notice bad">
        {message}
      </p>
    ),
    onSubmit: (action) => (event) => {
      event.preventDefault();
      void run(action);
    },
  };
}
