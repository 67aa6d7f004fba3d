"use client";

import type { Catalog } from "@assay/db/analytics/catalog";
import { type ReactNode, useEffect, useLayoutEffect, useRef, useState } from "react";
import type { CodeEditor } from "./codemirror.ts";

interface EditorProps {
  readonly text: string;
  /** Each new object moves the cursor. */
  readonly cursor: { readonly offset: number } | undefined;
  readonly catalog: Catalog;
  readonly nonce: string;
  onChange(text: string): void;
  onRun(): void;
}

/** A plain text area until CodeMirror has loaded, and for good if it cannot be. */
export function Editor(props: EditorProps): ReactNode {
  const { text, cursor, onChange, onRun } = props;
  const host = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  const [editor, setEditor] = useState<CodeEditor>();
  latest.current = props;

  useEffect(() => {
    const loading = import("./codemirror.ts").then(({ createEditor }) => {
      if (!host.current) return undefined;
      const typing = host.current.contains(document.activeElement);
      const created = createEditor({
        ...latest.current,
        parent: host.current,
        onChange: (changed) => latest.current.onChange(changed),
        onRun: () => latest.current.onRun(),
      });
      if (typing) created.focus(host.current.querySelector("textarea")?.selectionStart);
      setEditor(created);
      return created;
    });
    return () => void loading.then((created) => created?.destroy());
  }, []);
  useLayoutEffect(() => editor?.setText(text), [editor, text]);
  useEffect(() => cursor && editor?.focus(cursor.offset), [editor, cursor]);

  return (
    <div className="sql-editor" ref={host}>
      {!editor && (
        <textarea
          aria-label="Query"
          spellCheck={false}
          value={text}
          onChange={(event) => onChange(event.target.value)}
          onKeyDown={(event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && onRun()}
        />
      )}
    </div>
  );
}
