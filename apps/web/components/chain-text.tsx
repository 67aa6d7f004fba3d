import type { ReactNode } from "react";

/** Text that someone wrote into the chain, already through `visibleText`. Its direction and its marks stay inside it. */
export function ChainText({ text }: { text: string }): ReactNode {
  return <bdi className="chain-text">{text}</bdi>;
}
