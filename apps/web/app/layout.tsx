import type { ReactNode } from "react";
import { explorer } from "../lib/context.ts";

export const dynamic = "force-dynamic";

export default function Layout({ children }: { children: ReactNode }): ReactNode {
  const { network, simulated } = explorer();
  return (
    <html lang="en">
      <body>
        <a href="/">Assay</a> {simulated ? "Simulated chain" : network.name}
        <form action="/search">
          <input name="q" aria-label="Search" />
        </form>
        <main>{children}</main>
      </body>
    </html>
  );
}
