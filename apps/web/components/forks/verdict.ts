import { REJECT_CODES, type RejectCode, rejectCodeOf } from "@assay/core";
import type { SideBlockSummary } from "@assay/db/read/forks";
import type { Tone } from "../ui.tsx";

export interface SideVerdict {
  readonly name: string;
  readonly tone: Tone;
  readonly explanation: string;
}

/** What a block outside the active chain is, and why. */
export function sideVerdict({ status, reason = "", size }: SideBlockSummary): SideVerdict {
  if (status === "stale") {
    return {
      name: "Stale",
      tone: "warn",
      explanation:
        "It is valid, but another branch has more work or came first. Its transactions count only if that branch has them too.",
    };
  }
  if (status === "unconnected") {
    const checked =
      size === undefined
        ? "Only its header has arrived."
        : "Its header and structure are valid; its spends were never tried.";
    return { name: "Rival", tone: "info", explanation: `Its branch is not the active one. ${checked}` };
  }
  if (reason === "invalidated")
    return { name: "Invalid", tone: "bad", explanation: "This server's operator marked it invalid." };
  const rule = REJECT_CODES[rejectCodeOf(reason) as RejectCode] ?? "It breaks a rule.";
  return { name: status === "refused" ? "Refused" : "Invalid", tone: "bad", explanation: rule };
}
