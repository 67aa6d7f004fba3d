/** The pieces that every page is laid out with. They work in server and client components alike. */
import type { ChainStatus } from "@assay/db/read";
import type { ReactNode } from "react";
import { count } from "../lib/format.ts";

export type Tone = "good" | "warn" | "bad" | "info" | "gold" | "plain";

interface PageHeadProps {
  readonly title: ReactNode;
  /** A small label above the title. */
  readonly kicker?: ReactNode;
  readonly actions?: ReactNode;
  /** A line or two under the title. */
  readonly children?: ReactNode;
}

export function PageHead({ title, kicker, actions, children }: PageHeadProps): ReactNode {
  return (
    <div className="page-head">
      <div>
        {kicker && <p className="kicker">{kicker}</p>}
        <h1>{title}</h1>
        {children && <div className="lede">{children}</div>}
      </div>
      {actions && <div className="row">{actions}</div>}
    </div>
  );
}

interface CardProps {
  readonly title?: ReactNode;
  /** To the right of the title. */
  readonly aside?: ReactNode;
  readonly id?: string;
  readonly children: ReactNode;
}

export function Card({ title, aside, id, children }: CardProps): ReactNode {
  return (
    <section className="card" id={id}>
      {title && (
        <div className="card-head">
          <h2>{title}</h2>
          {aside && <div className="aside">{aside}</div>}
        </div>
      )}
      {children}
    </section>
  );
}

export function Notice({
  tone = "info",
  title,
  children,
}: {
  tone?: Tone;
  title?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === "bad" ? "alert" : undefined}>
      {title && <strong className="notice-title">{title}</strong>}
      {children && <div>{children}</div>}
    </div>
  );
}

export function Badge({ tone = "plain", children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}

interface FactProps {
  readonly label: ReactNode;
  /** A fainter explanation under the value. */
  readonly note?: ReactNode;
  readonly children: ReactNode;
}

/** Goes in `<dl className="facts">` for labelled rows, or `<dl className="stats">` for a band of large figures. */
export function Fact({ label, note, children }: FactProps): ReactNode {
  return (
    <div>
      <dt>{label}</dt>
      <dd>
        {children}
        {note && <span className="note">{note}</span>}
      </dd>
    </div>
  );
}

/** A figure and then its unit, as in `141 vB`. The unit is set small, like an amount's. */
export function Quantity({ children: text }: { children: string }): ReactNode {
  const unitAt = text.lastIndexOf(" ");
  if (unitAt < 0) return text;
  return (
    <>
      {text.slice(0, unitAt)}
      <small className="unit">{text.slice(unitAt)}</small>
    </>
  );
}

/** For a table or drawing that may be wider than a phone: it scrolls inside itself, by keyboard too. */
export function Scroll({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a scrolling region must be reachable by keyboard
    <section className="scroll" aria-label={label} tabIndex={0}>
      {children}
    </section>
  );
}

export function Empty({ title, children }: { title: ReactNode; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Loading({ children }: { children: ReactNode }): ReactNode {
  return (
    <p className="loading" role="status">
      {children}
    </p>
  );
}

/** A whole page, in place of one that needs the indexes which a bulk load has yet to build. */
export function NotIndexed({ status }: { status: ChainStatus }): ReactNode {
  return (
    <>
      <PageHead kicker="Catching up" title="Not indexed yet" />
      <Card>
        <p>
          Assay has validated {count(status.height)} of {count(status.headerHeight)} blocks. It builds its indexes of
          transactions and addresses once it has caught up. Until then, <a href="/blocks">blocks</a> can be browsed.
        </p>
        <progress value={status.height} max={Math.max(1, status.headerHeight)} aria-label="Blocks validated" />
      </Card>
    </>
  );
}
