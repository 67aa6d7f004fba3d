/** Where a payment request stands, in words. */
import type { RequestState } from "@assay/core/payments/status";
import type { PaymentReport } from "@assay/db/read/payments";
import type { Tone } from "../../components/ui.tsx";

const STATES: Readonly<Record<RequestState, readonly [Tone, title: string, meaning: string]>> = {
  waiting: ["info", "Waiting for payment", "This page changes by itself when the payment arrives."],
  expired: ["warn", "Expired", "Nothing was paid in time. Do not pay now: ask for a new request."],
  seen: ["info", "Payment seen", "It is in the mempool. Until it confirms, the payer can still take it back."],
  short: ["warn", "Paid short", "Less than the amount has arrived."],
  over: ["info", "Overpaid", "More than the amount has arrived."],
  confirmed: ["info", "Confirmed", "The payment is in the chain."],
  late: ["warn", "Paid late", "The payment came after the request expired. Whether to accept it is up to the payee."],
  replaced: [
    "info",
    "Sped up, and still pays in full",
    "Until the new version confirms, the payer can still take it back.",
  ],
  "double-spent": ["bad", "Double-spent", "A payment was cancelled by a transaction that sends its coins elsewhere."],
  reorged: ["bad", "Undone by a reorg", "The payment's block has left the chain. It may yet confirm again."],
};

/** For the states that speak of the present, while the server cannot see it. */
const UNSURE_STATES: Partial<typeof STATES> = {
  waiting: ["warn", "No payment is known here", "One may have been made all the same."],
  seen: ["warn", "Payment seen earlier", "It may since have confirmed, or been taken back."],
  short: ["warn", "Paid short, as far as is known here", "The rest may have been paid all the same."],
};

export function wordsFor({ message, status }: PaymentReport): (typeof STATES)[RequestState] {
  return (message && UNSURE_STATES[status]) || STATES[status];
}

/** For the tab's title and a notification. Only a settled request has the tick, since a shop ships on that. */
export function headlineOf(status: PaymentReport): string {
  const { settled, confirmations, requiredConfirmations } = status;
  const [, title] = wordsFor(status);
  if (settled) return `✓ ${title}`;
  return status.status === "confirmed" ? `${confirmations} of ${requiredConfirmations} confirmations` : title;
}
