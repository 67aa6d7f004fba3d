"use client";

import type { Catalog } from "@assay/db/analytics/catalog";
import type { ConsoleResult } from "@assay/db/analytics/console";
import type { Example } from "@assay/db/analytics/examples";
import { type ReactNode, useCallback, useEffect, useRef, useState } from "react";
import { CopyButton } from "../../components/hash.tsx";
import { Card, Loading, Notice } from "../../components/ui.tsx";
import { Editor } from "./editor.tsx";
import { queryInLink, queryLink } from "./link.ts";
import { Result } from "./result.tsx";
import { SchemaBrowser } from "./schema-browser.tsx";

interface Failure {
  readonly error: string;
  readonly position?: number;
}

type Outcome = ConsoleResult | Failure | "running" | undefined;

async function ask(query: string, signal: AbortSignal): Promise<ConsoleResult | Failure> {
  try {
    const headers = { "content-type": "application/json" };
    const response = await fetch("/api/v1/sql", { method: "POST", headers, body: JSON.stringify({ query }), signal });
    if (response.headers.get("content-type")?.includes("json")) return await response.json();
    return { error: `The server answered ${response.status}: ${(await response.text()).slice(0, 200)}` };
  } catch {
    return { error: "The server could not be reached. Try again." };
  }
}

/** Postgres counts characters, and the editor UTF-16 units. */
function offsetOf(query: string, position: number): number {
  return [...query].slice(0, position - 1).join("").length;
}

interface WorkbenchProps {
  readonly catalog: Catalog;
  readonly examples: readonly Example[];
  readonly nonce: string;
}

export function Workbench({ catalog, examples, nonce }: WorkbenchProps): ReactNode {
  const [text, setText] = useState(examples[0].query);
  const [outcome, setOutcome] = useState<Outcome>();
  const [cursor, setCursor] = useState<{ offset: number }>();
  const [origin, setOrigin] = useState("");
  const request = useRef<AbortController>(undefined);

  const run = useCallback(async (query: string): Promise<void> => {
    request.current?.abort();
    request.current = new AbortController();
    const { signal } = request.current;
    setText(query);
    setOutcome("running");
    const answer = await ask(query, signal);
    if (signal.aborted) return;
    if (!("error" in answer && answer.position)) return setOutcome(answer);
    const offset = offsetOf(query, answer.position);
    setCursor({ offset });
    setOutcome({ error: `Line ${query.slice(0, offset).split("\n").length}: ${answer.error}` });
  }, []);

  useEffect(() => {
    const follow = (): void => {
      const linked = queryInLink(location.hash);
      // Another fragment, such as the skip link's, leaves the work in hand alone.
      if (linked !== undefined || !request.current) void run(linked ?? examples[0].query);
    };
    setOrigin(location.origin);
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, [run, examples]);

  /** Each query that is run gets a place in the history, so that Back returns to it. */
  function submit(query: string): void {
    if (queryInLink(location.hash) !== query) history.pushState(null, "", queryLink(query));
    void run(query);
  }

  function cancel(): void {
    request.current?.abort();
    setOutcome(undefined);
  }

  return (
    <div className="sql-workbench">
      <div className="stack">
        <Card>
          <Editor {...{ text, cursor, catalog, nonce }} onChange={setText} onRun={() => submit(text)} />
          <div className="row spread">
            <div className="row">
              <button type="button" className="button primary" onClick={() => submit(text)}>
                Run
              </button>
              {outcome === "running" ? (
                <button type="button" className="button" onClick={cancel}>
                  Cancel
                </button>
              ) : (
                <span className="muted small">or Ctrl+Enter</span>
              )}
            </div>
            <div className="row">
              <select aria-label="Examples" value="" onChange={(event) => submit(event.target.value)}>
                <option value="" disabled>
                  Examples
                </option>
                {examples.map(({ title, query }) => (
                  <option key={title} value={query}>
                    {title}
                  </option>
                ))}
              </select>
              <span className="hash small">
                <a href={queryLink(text)}>Share</a>
                <CopyButton text={origin + queryLink(text)} label="Copy a link to this query" />
              </span>
            </div>
          </div>
        </Card>
        {outcome === "running" ? (
          <Loading>Running the query…</Loading>
        ) : outcome && "error" in outcome ? (
          <Notice tone="bad">{outcome.error}</Notice>
        ) : (
          outcome && <Result result={outcome} />
        )}
      </div>
      <SchemaBrowser catalog={catalog} onPreview={(name) => submit(`select * from ${name} limit 20`)} />
    </div>
  );
}
