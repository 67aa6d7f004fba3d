import type { ReactNode } from "react";
import { DeadEnd } from "../components/dead-end.tsx";

export default function NotFound(): ReactNode {
  return (
    <DeadEnd title="There is no such page">Check the link, or search for a block, a transaction or an address.</DeadEnd>
  );
}
