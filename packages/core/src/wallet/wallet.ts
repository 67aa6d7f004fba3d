/** A watch-only wallet: public descriptors, and the addresses they give. */
import { addressOf } from "../address/encode.ts";
import type { Network } from "../consensus/networks.ts";
import { UserError } from "../user-error.ts";
import { looksSecret } from "./any-key.ts";
import { type DerivedOutput, type Descriptor, deriveOutput, formatDescriptor, parseDescriptor } from "./descriptor.ts";
import { ADDRESS_KINDS, type AddressKind, looksExtended, PURPOSES } from "./extended-key.ts";
import { branchCount, type KeyExpression, parseKeyExpression } from "./key-expression.ts";
import { HARDENED } from "./path.ts";
import { requireNetwork } from "./single-key.ts";

/** One run of addresses. */
export interface Branch {
  readonly descriptor: Descriptor;
  /** Which choice of the descriptor's multipath step. */
  readonly choice: number;
  /** False if the descriptor has no `*`, and so one address. */
  readonly ranged: boolean;
}

export interface Wallet {
  readonly network: Network;
  readonly descriptors: readonly string[];
  /** The first receives. The second, if there is one, takes change. */
  readonly branches: readonly Branch[];
  /** Whether every key says which master key it is from, as a hardware wallet needs. */
  readonly hasOrigins: boolean;
}

export interface WalletAddress extends DerivedOutput {
  readonly address: string;
  readonly branch: number;
  readonly index: number;
}

const REFUSAL =
  "That looks like a private key or a mnemonic. Watching a wallet takes only its public key or descriptor, which `assay keys inspect` prints.";

function descriptorOfKey(text: string, chosen: AddressKind | undefined): Descriptor {
  const expression = parseKeyExpression(text);
  const { key, origin, steps, wildcard } = expression;
  if (key instanceof Uint8Array) return { kind: chosen ?? "pkh", keys: [expression] };
  if (key.use === "multisig")
    throw new UserError("That key is one of a multisig's. Give the whole wallet's descriptor.");
  const byPath = ADDRESS_KINDS.find((kind) => origin?.path[0] === PURPOSES[kind] + HARDENED);
  const bare = steps.length === 0 && wildcard === undefined;
  const keys = [bare ? { ...expression, steps: [[0, 1]], wildcard: 0 } : expression];
  return { kind: chosen ?? key.use ?? byPath ?? "pkh", keys };
}

function parseLine(line: string, kind: AddressKind | undefined): Descriptor {
  if (line.includes("(")) return parseDescriptor(line);
  if (line.startsWith("[") || looksExtended(line) || /^0[234]/.test(line)) {
    return parseDescriptor(formatDescriptor(descriptorOfKey(line, kind)));
  }
  throw new UserError("That is not an extended public key (xpub, ypub, zpub, tpub, upub, vpub) or a descriptor.");
}

function hasOrigin({ key, origin }: KeyExpression): boolean {
  return origin !== undefined || (!(key instanceof Uint8Array) && key.node.depth === 0);
}

/**
 * Takes an extended public key, or descriptors, one to a line. `kind` is for a bare key; without it the key's prefix
 * or origin decides, and a plain xpub is taken as BIP44.
 */
export function parseWallet(text: string, network: Network, kind?: AddressKind): Wallet {
  if (looksSecret(text.trim())) throw new UserError(REFUSAL);
  const lines = text.split(/[\r\n]+/).map((line) => line.replace(/\s/g, ""));
  const descriptors = lines.filter(Boolean).map((line) => parseLine(line, kind));
  if (descriptors.length === 0) throw new UserError("Give an extended public key or a descriptor.");
  const keys = descriptors.flatMap((descriptor) => descriptor.keys);
  for (const { key, isPrivate } of keys) {
    if (isPrivate) throw new UserError(REFUSAL);
    if (!(key instanceof Uint8Array)) requireNetwork(key.mainnet, network);
  }
  const branches = descriptors.flatMap((descriptor) => {
    const ranged = descriptor.keys.some(({ wildcard }) => wildcard !== undefined);
    const length = Math.max(...descriptor.keys.map(branchCount));
    return Array.from({ length }, (_, choice) => ({ descriptor, choice, ranged }));
  });
  const wallet = {
    network,
    branches,
    descriptors: descriptors.map(formatDescriptor),
    hasOrigins: keys.every(hasOrigin),
  };
  if (new Set(branches.map((_, branch) => walletAddress(wallet, branch, 0).address)).size < branches.length) {
    throw new UserError("Two of the descriptors give the same addresses. Leave one out.");
  }
  return wallet;
}

export function walletAddress({ branches, network }: Wallet, branch: number, index: number): WalletAddress {
  const output = deriveOutput(branches[branch].descriptor, branches[branch].choice, index);
  return { ...output, address: addressOf(output.script, network) as string, branch, index };
}
