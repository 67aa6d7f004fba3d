import type { ReactNode } from "react";
import { count } from "../lib/format.ts";
import { PAGE_SIZE } from "../lib/links.ts";

interface PagerProps {
  readonly label: string;
  /** Each is a name and where it leads. One that leads nowhere is left out. */
  readonly links: readonly (readonly [name: string, href: string | false])[];
  readonly children?: ReactNode;
}

export function Pager({ label, links, children }: PagerProps): ReactNode {
  if (!links.some(([, href]) => href)) return null;
  return (
    <nav className="row spread" aria-label={label}>
      {children && <span className="aside">{children}</span>}
      <span className="row">
        {links.map(
          ([name, href]) =>
            href && (
              <a key={name} className="button" href={href}>
                {name}
              </a>
            ),
        )}
      </span>
    </nav>
  );
}

interface NumberedProps {
  readonly label: string;
  readonly start: number;
  readonly total: number;
  readonly link: (start: number) => string;
}

/** For a list whose length is known. */
export function NumberedPager({ label, start, total, link }: NumberedProps): ReactNode {
  const end = Math.min(total, start + PAGE_SIZE);
  const links = [
    ["Previous", start > 0 && link(start - PAGE_SIZE)],
    ["Next", end < total && link(end)],
    ["Last", end + PAGE_SIZE < total && link(total - 1)],
  ] as const;
  return (
    <Pager label={label} links={links}>
      {count(start + 1)}–{count(end)} of {count(total)}
    </Pager>
  );
}
