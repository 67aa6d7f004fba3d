/** The editor proper. It is large, so it is loaded only once the query page is up. */
import type { Catalog } from "@assay/db/analytics/catalog";
import {
  autocompletion,
  type CompletionSource,
  closeBrackets,
  completeFromList,
  insertBracket,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { PostgreSQL, sql } from "@codemirror/lang-sql";
import { bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";

export interface EditorOptions {
  readonly parent: HTMLElement;
  readonly text: string;
  readonly catalog: Catalog;
  readonly nonce: string;
  onChange(text: string): void;
  onRun(): void;
}

export interface CodeEditor {
  setText(text: string): void;
  /** Puts the cursor at an offset in UTF-16 units, or leaves it where it is. */
  focus(offset?: number): void;
  destroy(): void;
}

/** The language pack completes a column only after `table.`, so this offers those of every relation in the query. */
function columnsInUse({ relations }: Catalog): CompletionSource {
  return (context) => {
    const word = context.matchBefore(/[\w.]+/);
    if (!word || word.text.includes(".")) return null;
    const words = new Set(context.state.doc.toString().toLowerCase().match(/\w+/g));
    const columns = relations.filter(({ name }) => words.has(name)).flatMap((relation) => relation.columns);
    const options = [...new Map(columns.map((column) => [column.name, column])).values()].map(
      ({ name, type, description }) => ({ label: name, detail: type, info: description, boost: 1 }),
    );
    return { from: word.from, options, validFor: /^\w*$/ };
  };
}

/** Left to replace highlighted text itself, Chrome carries its colour over in a `style`, which the page's policy forbids. */
function typeOverSelection({ inputType, data }: InputEvent, view: EditorView): boolean {
  const { state } = view;
  if (inputType !== "insertText" || !data || state.selection.main.empty) return false;
  const typed = { userEvent: "input.type", scrollIntoView: true };
  view.dispatch(insertBracket(state, data) ?? state.update(state.replaceSelection(data), typed));
  return true;
}

export function createEditor({ parent, text, catalog, nonce, onChange, onRun }: EditorOptions): CodeEditor {
  const schema = Object.fromEntries(catalog.relations.map(({ name, columns }) => [name, columns.map((c) => c.name)]));
  const functions = catalog.functions.map(({ name, parameters, description }) => {
    return { label: name, detail: `(${parameters})`, info: description };
  });
  const run = (): boolean => {
    onRun();
    return true;
  };
  const view = new EditorView({
    parent,
    doc: text,
    extensions: [
      EditorView.cspNonce.of(nonce),
      EditorView.contentAttributes.of({ "aria-label": "Query", tabindex: "0" }),
      EditorView.lineWrapping,
      EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
      EditorView.updateListener.of((update) => update.docChanged && onChange(update.state.doc.toString())),
      keymap.of([{ key: "Mod-Enter", run }, { key: "Ctrl-Enter", run }, ...defaultKeymap, ...historyKeymap]),
      sql({ dialect: PostgreSQL, schema }),
      PostgreSQL.language.data.of({ autocomplete: columnsInUse(catalog) }),
      PostgreSQL.language.data.of({ autocomplete: completeFromList(functions) }),
      autocompletion({ icons: false }),
      syntaxHighlighting(classHighlighter),
      ...[lineNumbers(), history(), bracketMatching(), closeBrackets()],
    ],
  });
  return {
    setText(insert) {
      const { doc } = view.state;
      if (insert !== doc.toString()) view.dispatch({ changes: { from: 0, to: doc.length, insert } });
    },
    focus(offset) {
      if (offset !== undefined) view.dispatch({ selection: { anchor: Math.min(offset, view.state.doc.length) } });
      view.focus();
    },
    destroy: () => view.destroy(),
  };
}
