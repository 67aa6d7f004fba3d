import { UserError } from "../user-error.ts";
import { type ExtendedKey, looksExtended, parseExtendedKey } from "./extended-key.ts";
import { masterNode, parseMnemonic } from "./mnemonic.ts";
import { decodeMiniKey, decodeWif, type PrivateKey, parsePublicKey } from "./single-key.ts";

export type AnyKey =
  | ({ readonly type: "mnemonic" | "extended" } & Omit<ExtendedKey, "mainnet"> & { readonly mainnet?: boolean })
  | ({ readonly type: "wif" | "mini" } & PrivateKey)
  | { readonly type: "public"; readonly publicKey: Uint8Array; readonly mainnet?: undefined };

export function looksLikeMnemonic(text: string): boolean {
  return /^[\p{L}\p{M}\d\s,.):]+$/u.test(text) && (text.match(/\p{L}+[\s,]+/gu) ?? []).length >= 2;
}

/** Whether text is shaped like a secret, even a mistyped one, or holds one. */
export function looksSecret(text: string): boolean {
  return looksLikeMnemonic(text) || /(^|[\s(,\]])([a-zA-Z]prv\w{20}|[5KL9c]\w{48,53}\b|S\w{20,30}\b)/.test(text);
}

/** Tells the kinds of key apart by shape, so that a mistyped one still gets the message of its kind. */
export function parseAnyKey(input: string, passphrase = ""): AnyKey {
  const text = input.trim();
  if (!text) throw new UserError("No key was given.");
  if (looksLikeMnemonic(text)) {
    return { type: "mnemonic", node: masterNode(parseMnemonic(text), passphrase), use: undefined };
  }
  if (passphrase) throw new UserError("Only a mnemonic takes a passphrase.");
  if (looksExtended(text)) return { type: "extended", ...parseExtendedKey(text) };
  if (/^[0-9a-f]{64}$/i.test(text)) {
    throw new UserError(
      "64 hexadecimal digits could be a private key or half a public one. Give a private key as WIF, or a public key with its 02 or 03.",
    );
  }
  if (text.startsWith("0")) return { type: "public", publicKey: parsePublicKey(text) };
  if (text.startsWith("S")) return { type: "mini", ...decodeMiniKey(text) };
  if (text.length > 44 && /^[5KL9c]/.test(text)) return { type: "wif", ...decodeWif(text) };
  throw new UserError("That is not a mnemonic, an extended key, a WIF or mini private key, or a public key in hex.");
}
