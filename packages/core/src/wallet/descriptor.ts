/** Output descriptors (BIP380 to 383, 386 and 389) for single keys and multisig. */
import { p2tr } from "@scure/btc-signer";
import { hash160, sha256 } from "../crypto/hashing.ts";
import { compareBytes } from "../encoding/bytes.ts";
import { buildScript } from "../script/instructions.ts";
import { multisigScript, p2pkhScript, p2shScript, witnessProgramScript } from "../script/templates.ts";
import { UserError } from "../user-error.ts";
import { withChecksum, withoutChecksum } from "./descriptor-checksum.ts";
import type { AddressKind } from "./extended-key.ts";
import {
  branchCount,
  type DerivedKey,
  deriveKey,
  formatKeyExpression,
  type KeyExpression,
  parseKeyExpression,
} from "./key-expression.ts";

export type MultisigKind = "sh" | "wsh" | "sh-wsh";

export type Descriptor = { readonly keys: readonly KeyExpression[] } & (
  | { readonly kind: AddressKind; readonly multisig?: undefined }
  | { readonly kind: MultisigKind; readonly multisig: { readonly required: number; readonly sorted: boolean } }
);

const SUPPORTED = "pkh, wpkh, sh(wpkh), tr with one key, and multi or sortedmulti inside sh, wsh or sh(wsh)";
const MAX_KEYS = 16;
const MAX_REDEEM_SCRIPT_SIZE = 520;

const fixedLength = ({ key }: KeyExpression): number => (key instanceof Uint8Array ? key.length : 33);

function parseMultisigArguments(kind: MultisigKind, sorted: boolean, [threshold, ...rest]: string[]): Descriptor {
  const keys = rest.map((text) => parseKeyExpression(text));
  const required = Number(threshold);
  if (!/^\d+$/.test(threshold) || required < 1 || required > keys.length) {
    throw new UserError(`A multisig starts with how many must sign: a number from 1 to its ${keys.length} keys.`);
  }
  const size = keys.reduce((sum, key) => sum + 1 + fixedLength(key), 3);
  if (keys.length > MAX_KEYS || (kind === "sh" && size > MAX_REDEEM_SCRIPT_SIZE)) {
    throw new UserError(`The multisig has too many keys: at most 15 fit in sh, and ${MAX_KEYS} are supported in wsh.`);
  }
  return { kind, keys, multisig: { required, sorted } };
}

function parseBody(body: string): Descriptor {
  if (body.split("(").length !== body.split(")").length) throw new UserError("The descriptor's brackets do not match.");
  const [, opening = "", inner = ""] = /^((?:\w+\()+)([^()]*)\)+$/.exec(body) ?? [];
  const form = opening.slice(0, -1).replaceAll("(", "-");
  const parts = inner.split(",");
  if (/^(pkh|wpkh|sh-wpkh|tr)$/.test(form) && parts.length === 1) {
    return { kind: form as AddressKind, keys: [parseKeyExpression(inner, { xOnly: form === "tr" })] };
  }
  const [, kind, sorted] = /^(sh|wsh|sh-wsh)-(sorted)?multi$/.exec(form) ?? [];
  if (!kind) throw new UserError(`That kind of descriptor is not supported. These are: ${SUPPORTED}.`);
  return parseMultisigArguments(kind as MultisigKind, Boolean(sorted), parts);
}

export function parseDescriptor(text: string): Descriptor {
  const descriptor = parseBody(withoutChecksum(text));
  const { kind, keys } = descriptor;
  if (kind !== "pkh" && kind !== "sh" && keys.some((key) => fixedLength(key) === 65)) {
    throw new UserError("Segwit and taproot descriptors take compressed keys only.");
  }
  if (new Set(keys.map(branchCount).filter((count) => count > 1)).size > 1) {
    throw new UserError("The descriptor's multipath steps must all list the same number of choices.");
  }
  return descriptor;
}

/** With its checksum, and public keys only. */
export function formatDescriptor({ kind, keys, multisig }: Descriptor): string {
  const list = keys.map(formatKeyExpression).join(",");
  const inner = multisig ? `${multisig.sorted ? "sorted" : ""}multi(${multisig.required},${list})` : list;
  return withChecksum(kind.split("-").reduceRight((text, name) => `${name}(${text})`, inner));
}

export interface Scripts {
  readonly script: Uint8Array;
  readonly redeemScript?: Uint8Array;
  readonly witnessScript?: Uint8Array;
}

/** An output that a descriptor describes, with all that a signer must be told of it. */
export interface DerivedOutput extends Scripts {
  readonly kind: Descriptor["kind"];
  readonly keys: readonly DerivedKey[];
  readonly required: number;
}

const nested = (redeemScript: Uint8Array): Scripts => ({ script: p2shScript(redeemScript), redeemScript });

export function singleKeyScripts(kind: AddressKind, publicKey: Uint8Array): Scripts {
  if (kind === "tr") return { script: p2tr(publicKey.slice(-32)).script };
  if (kind === "pkh") return { script: p2pkhScript(hash160(publicKey)) };
  const script = witnessProgramScript(0, hash160(publicKey));
  return kind === "wpkh" ? { script } : nested(script);
}

export function multisigScripts(kind: MultisigKind, inner: Uint8Array): Scripts {
  if (kind === "sh") return nested(inner);
  const script = witnessProgramScript(0, sha256(inner));
  return { ...(kind === "wsh" ? { script } : nested(script)), witnessScript: inner };
}

export function deriveOutput(descriptor: Descriptor, branch: number, index: number): DerivedOutput {
  const { kind } = descriptor;
  const keys = descriptor.keys.map((key) => deriveKey(key, branch, index));
  if (!descriptor.multisig) return { kind, keys, required: 1, ...singleKeyScripts(descriptor.kind, keys[0].publicKey) };
  const { required, sorted } = descriptor.multisig;
  const publicKeys = keys.map(({ publicKey }) => publicKey);
  if (sorted) publicKeys.sort(compareBytes);
  return { kind, keys, required, ...multisigScripts(descriptor.kind, multisigScript(required, publicKeys)) };
}

/** The most that spending the output can add to a transaction's weight. */
export function inputWeight({ kind, keys, required, redeemScript, witnessScript }: DerivedOutput): number {
  const signatures = Array.from({ length: required }, () => new Uint8Array(kind === "tr" ? 65 : 72));
  const multisig = witnessScript ?? (kind === "sh" ? redeemScript : undefined);
  const items = multisig
    ? [new Uint8Array(0), ...signatures, multisig]
    : [...signatures, ...(kind === "tr" ? [] : [keys[0].publicKey])];
  const legacy = kind === "pkh" || kind === "sh";
  const scriptSig = buildScript(...(legacy ? items : redeemScript ? [redeemScript] : []));
  const stored = ({ length }: Uint8Array): number => length + (length < 0xfd ? 1 : 3);
  return 4 * (40 + stored(scriptSig)) + (legacy ? [] : items).reduce((sum, item) => sum + stored(item), 1);
}
