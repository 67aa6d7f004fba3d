/** BIP21 `bitcoin:` URIs. */
import { AddressError, scriptOfAddress } from "../address/decode.ts";
import { addressOf } from "../address/encode.ts";
import type { Network } from "../consensus/networks.ts";
import { formatAmount, parseAmount } from "../encoding/amounts.ts";
import { UserError } from "../user-error.ts";

export interface PaymentUri {
  readonly address: string;
  /** Satoshis. */
  readonly amount?: number | undefined;
  readonly label?: string | undefined;
  readonly message?: string | undefined;
}

export function isPaymentUri(text: string): boolean {
  return /^\s*bitcoin:/i.test(text);
}

/** The address in its usual spelling, or a sentence on what is wrong with it. */
export function parseAddress(text: string, network: Network): string {
  try {
    return addressOf(scriptOfAddress(text.trim(), network), network) as string;
  } catch (error) {
    if (!(error instanceof AddressError)) throw error;
    throw new UserError(`${error.message[0].toUpperCase()}${error.message.slice(1)}.`);
  }
}

/** The BIP leaves `+` alone, but shops build URIs with form encoders, which write it for a space. */
function decodeComponent(text: string): string {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    throw new UserError("The URI has a % that does not start a valid escape. A percent sign is written %25.");
  }
}

/** A URI's amount is always decimal BTC, with no unit, comma or exponent. */
export function parseUriAmount(text: string): number {
  if (/^(\d+\.?\d*|\.\d+)$/.test(text)) return parseAmount(text, "BTC");
  throw new UserError("The amount must be in BTC, as digits with at most one point, like 0.015.");
}

/** The address is checked only if `network` is given. */
export function parsePaymentUri(text: string, network?: Network): PaymentUri {
  const [, address, query = ""] = /^bitcoin:(?:\/\/)?([^?#]*?)\/?(?:\?([^#]*))?(?:#.*)?$/is.exec(text.trim()) ?? [];
  if (address === undefined) throw new UserError("A payment URI starts with bitcoin:.");
  if (!address) throw new UserError("The URI has no address.");
  const fields = new Map<string, string>();
  for (const pair of query.split("&")) {
    const [name, ...value] = pair.split("=");
    // QR codes are often all capitals, and BIP321 has since made names blind to case.
    const given = decodeComponent(name).toLowerCase();
    const key = given.replace(/^req-/, "");
    if (["amount", "label", "message"].includes(key)) {
      if (fields.has(key)) throw new UserError(`The URI gives its ${key} twice.`);
      fields.set(key, decodeComponent(value.join("=")));
    } else if (key !== given) {
      const shown = given.replace(/[^\w-]/g, "?").slice(0, 40);
      throw new UserError(`The URI requires ${shown}, which is not supported, so it must not be paid from here.`);
    }
  }
  const amount = fields.get("amount");
  return {
    address: network ? parseAddress(address, network) : address,
    amount: amount ? parseUriAmount(amount) : undefined,
    label: fields.get("label"),
    message: fields.get("message"),
  };
}

/** `name=value&…` for the fields that have a value. */
export function formatQuery(fields: Readonly<Record<string, string | number | undefined>>): string {
  const escaped = (text: string): string =>
    encodeURIComponent(text.replace(/\p{Surrogate}/gu, "\ufffd")).replace(
      /[!'()*]/g,
      (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
    );
  return Object.entries(fields)
    .filter(([, value]) => value !== undefined && value !== "")
    .map(([name, value]) => `${name}=${escaped(String(value))}`)
    .join("&");
}

export function formatPaymentUri({ address, amount, label, message }: PaymentUri): string {
  const btc = amount === undefined ? undefined : formatAmount(amount, "BTC", { trim: true });
  const query = formatQuery({ amount: btc, label, message });
  return `bitcoin:${address}${query && "?"}${query}`;
}
