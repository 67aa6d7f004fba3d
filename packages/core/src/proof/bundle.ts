/** A proof of inclusion that needs nothing else, so it can be saved as a file and checked offline. */
import { difficultyFromBits, hasProofOfWork, targetFromBits, workFromBits } from "../consensus/difficulty.ts";
import { NETWORK_NAMES, NETWORKS, type Network, type NetworkName } from "../consensus/networks.ts";
import { decodeHeader, HEADER_SIZE, type Header } from "../encoding/block.ts";
import { DecodeError, fromHex, startsWith, toHex } from "../encoding/bytes.ts";
import { displayHash, parseTxid, type Txid, wireHash } from "../encoding/ids.ts";
import { decodeTransaction, encodeTransaction, type Transaction } from "../encoding/transaction.ts";
import { pushNumber } from "../script/instructions.ts";
import { checkInclusion, disprove } from "./inclusion.ts";
import { merklePath } from "./merkle-branch.ts";

export { ProofError, type ProofProblem } from "./inclusion.ts";

export interface ProofBundle {
  readonly network: NetworkName;
  readonly txid: Txid;
  readonly height: number;
  /** The transaction's place in its block. */
  readonly index: number;
  readonly tx: Transaction;
  /** Branches are in wire order, lowest first. */
  readonly branch: readonly Uint8Array[];
  readonly coinbase: Transaction;
  readonly coinbaseBranch: readonly Uint8Array[];
  readonly header: Header;
  /** The blocks built on `header`, oldest first. */
  readonly headersAbove: readonly Header[];
}

/** The file. Hashes are in display order, and transactions have no witness, since a txid does not vouch for one. */
export interface ProofBundleJson {
  readonly format: "assay-proof";
  readonly version: 1;
  readonly network: NetworkName;
  readonly txid: string;
  readonly block_height: number;
  readonly pos: number;
  readonly tx: string;
  readonly merkle: readonly string[];
  readonly coinbase_tx: string;
  readonly coinbase_merkle: readonly string[];
  readonly header: string;
  readonly headers_above: readonly string[];
}

export function proofBundleJson(bundle: ProofBundle): ProofBundleJson {
  const stripped = (tx: Transaction): string => toHex(encodeTransaction(tx, { witness: false }));
  return {
    format: "assay-proof",
    version: 1,
    network: bundle.network,
    txid: bundle.txid,
    block_height: bundle.height,
    pos: bundle.index,
    tx: stripped(bundle.tx),
    merkle: bundle.branch.map(displayHash),
    coinbase_tx: stripped(bundle.coinbase),
    coinbase_merkle: bundle.coinbaseBranch.map(displayHash),
    header: toHex(bundle.header.raw),
    headers_above: bundle.headersAbove.map(({ raw }) => toHex(raw)),
  };
}

function refuse(why: string): never {
  throw new DecodeError(why);
}

const asText = (value: unknown): string => (typeof value === "string" ? value : refuse("it is not text"));
const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : refuse("it is not a list"));
const asTransaction = (value: unknown): Transaction => decodeTransaction(fromHex(asText(value)));

function asCount(value: unknown): number {
  const fits = typeof value === "number" && Number.isInteger(value) && value >= 0 && value < 2 ** 31;
  return fits ? value : refuse("it is not a whole number in range");
}

function asBranch(value: unknown): Uint8Array[] {
  return asList(value).map((hash) => wireHash(asText(hash)));
}

function asHeader(value: unknown): Header {
  const raw = fromHex(asText(value));
  return raw.length === HEADER_SIZE ? decodeHeader(raw) : refuse("a header is 80 bytes long");
}

function asNetwork(value: unknown): NetworkName {
  return NETWORK_NAMES.find((name) => name === value) ?? refuse(`it is not one of ${NETWORK_NAMES.join(", ")}`);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.trim());
  } catch {
    return refuse(text.trim() ? "it is not JSON, or it is cut short" : "it is empty");
  }
}

/** Takes the file's text, or the value parsed from it. Checks the form only, and throws `DecodeError`. */
export function parseProofBundle(source: unknown): ProofBundle {
  const json = ((typeof source === "string" ? parseJson(source) : source) ?? {}) as Record<string, unknown>;
  if (json.format !== "assay-proof") refuse('it has no "format": "assay-proof"');
  if (json.version !== 1) refuse('its "version" is not 1, the only one that this Assay reads');
  const field = <Value>(name: keyof ProofBundleJson, read: (value: unknown) => Value): Value => {
    if (json[name] === undefined) refuse(`"${name}" is missing`);
    try {
      return read(json[name]);
    } catch (error) {
      throw error instanceof DecodeError ? new DecodeError(`"${name}" is wrong: ${error.message}`) : error;
    }
  };
  return {
    network: field("network", asNetwork),
    txid: field("txid", (value) => parseTxid(asText(value))),
    height: field("block_height", asCount),
    index: field("pos", asCount),
    tx: field("tx", asTransaction),
    branch: field("merkle", asBranch),
    coinbase: field("coinbase_tx", asTransaction),
    coinbaseBranch: field("coinbase_merkle", asBranch),
    header: field("header", asHeader),
    headersAbove: field("headers_above", (value) => asList(value).map(asHeader)),
  };
}

/** What the verifier knows by itself. Whatever is left out is taken from the bundle. */
export interface BundleExpectations {
  readonly txid?: Txid | undefined;
  readonly network?: Network | undefined;
  /** In hashes, over the block and the headers above it. */
  readonly minimumWork?: bigint | undefined;
}

export interface BundleVerdict {
  /** The block and the headers above it. A bundle cannot show that they are in the best chain. */
  readonly confirmations: number;
  /** The hashes that it would take to forge those headers. */
  readonly work: bigint;
  /** True if the coinbase states the height (BIP34). Otherwise the height is the bundle's word. */
  readonly heightProven: boolean;
  /** The txid and each node above it, in wire order, ending with the merkle root. */
  readonly path: readonly Uint8Array[];
}

/** From each height on, mainnet's difficulty has stayed well above this. It stops a cheap header posing as a late one. */
const MAINNET_DIFFICULTY_FLOORS = [
  [800_000, 1e13],
  [500_000, 1e12],
  [400_000, 1e11],
  [300_000, 1e9],
  [200_000, 1e6],
  [100_000, 1e4],
];

/** What can be said of a change of target without the period's other headers: when it may come, and how far it may go. */
function isPermittedTarget(before: number, bits: number, height: number, network: Network): boolean {
  if (network.allowsMinDifficulty || bits === before) return true;
  const [from, to] = [targetFromBits(before), targetFromBits(bits)];
  // The compact form rounds down, by less than one part in 2^15.
  return height % network.retargetInterval === 0 && to <= from * 4n && (to + (to >> 14n)) * 4n >= from;
}

function checkHeaders({ header, headersAbove, height }: ProofBundle, network: Network): bigint {
  const headers = [header, ...headersAbove];
  let work = 0n;
  for (const [offset, each] of headers.entries()) {
    const [at, parent] = [height + offset, headers[offset - 1]];
    if (parent && each.prevHash !== parent.hash) disprove("bad-header", `header ${at} does not follow the one before`);
    if (!hasProofOfWork(each, network)) disprove("too-little-work", `header ${at} has no valid proof of work`);
    if (parent && !isPermittedTarget(parent.bits, each.bits, at, network)) {
      disprove("bad-header", `header ${at} changes the difficulty in a way that the rules forbid`);
    }
    const floor = network.name === "mainnet" ? MAINNET_DIFFICULTY_FLOORS.find(([from]) => at >= from)?.[1] : 0;
    if (difficultyFromBits(each.bits) < (floor ?? 0)) {
      disprove("too-little-work", `header ${at} has far less work than mainnet had at that height`);
    }
    work += workFromBits(each.bits);
  }
  return work;
}

/** Throws `ProofError` at the first check that fails. */
export function verifyProofBundle(bundle: ProofBundle, expected: BundleExpectations = {}): BundleVerdict {
  const { tx, index, branch, coinbase, height } = bundle;
  const { network = NETWORKS[bundle.network], txid = bundle.txid, minimumWork = 0n } = expected;
  if (network.name !== bundle.network) {
    disprove("wrong-network", `the proof is for ${bundle.network}, not ${network.name}`);
  }
  if (tx.txid !== txid || bundle.txid !== txid) disprove("wrong-transaction", `the proof is not of ${txid}`);
  checkInclusion(bundle.header, { tx, index, branch }, { tx: coinbase, branch: bundle.coinbaseBranch });
  const heightProven = startsWith(coinbase.inputs[0].script, pushNumber(height));
  // Regtest can move BIP34, and a bundle does not say where to.
  if (!heightProven && height >= network.activation.bip34 && (expected.network || network.name !== "regtest")) {
    disprove("wrong-height", `the coinbase does not state the height ${height}`);
  }
  const work = checkHeaders(bundle, network);
  if (work < minimumWork) disprove("too-little-work", `the headers hold ${work} hashes of work, not ${minimumWork}`);
  return {
    confirmations: bundle.headersAbove.length + 1,
    work,
    heightProven,
    path: merklePath(tx.hash, index, branch),
  };
}
