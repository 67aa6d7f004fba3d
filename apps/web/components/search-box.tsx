import type { ReactNode } from "react";

export function SearchBox(): ReactNode {
  return (
    <search className="search">
      <form action="/search">
        <input name="q" aria-label="Search" />
      </form>
    </search>
  );
}
