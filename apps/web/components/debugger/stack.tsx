import type { ReactNode } from "react";
import { itemHex, itemName } from "./words.ts";

const MOST_ITEMS = 24;

interface StackProps {
  readonly label: string;
  readonly items: readonly Uint8Array[];
  /** The stack to compare with. Items that are not at the same place in it are marked with `mark`. */
  readonly other: readonly Uint8Array[];
  readonly mark: "gold" | "taken";
}

/** Drawn as a pile, with its top item uppermost. */
export function Stack({ label, items, other, mark }: StackProps): ReactNode {
  const hidden = Math.max(0, items.length - MOST_ITEMS);
  const places = items
    .map((_, place) => place)
    .slice(hidden)
    .reverse();
  return (
    <figure className="pile">
      <ol aria-label={label}>
        {places.map((place) => (
          <li key={place} className={items[place] === other[place] ? "pile-item" : `pile-item ${mark}`}>
            <strong>{itemName(items[place])}</strong> <code>{itemHex(items[place])}</code>
          </li>
        ))}
        {hidden > 0 && <li className="pile-item">and {hidden} more</li>}
      </ol>
      <figcaption>{items.length === 0 ? `${label}: empty` : label}</figcaption>
    </figure>
  );
}
