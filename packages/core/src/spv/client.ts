import { ancestorAt, type ChainEntry, descendsFrom, forkPoint } from "../chain/entry.ts";
import { workFromBits } from "../consensus/difficulty.ts";
import { NETWORKS, type Network, type NetworkName } from "../consensus/networks.ts";
import { DecodeError } from "../encoding/bytes.ts";
import { type BlockHash, parseTxid, type Txid } from "../encoding/ids.ts";
import { buildTransaction, type Transaction } from "../encoding/transaction.ts";
import { type ProofBundle, verifyProofBundle } from "../proof/bundle.ts";
import { disprove, ProofError, type ProofProblem } from "../proof/inclusion.ts";
import { fetchEvidence, type ProofForm } from "./evidence.ts";
import {
  chainFromCheckpoint,
  chainFromGenesis,
  syncHeaders,
  type TrustedBlock,
  type TrustedChain,
} from "./header-sync.ts";
import { type Fetch, Server, ServerError } from "./server.ts";

export interface SpvOptions {
  readonly network: NetworkName | Network;
  /** Assay or Esplora servers. One honest server is enough to expose a chain that has lost. */
  readonly servers: readonly string[];
  /** By default, headers are checked from the genesis block. */
  readonly checkpoint?: TrustedBlock | undefined;
  /** The least work that the best chain must have. By default, what the network is known to have, or none with a checkpoint. */
  readonly minimumWork?: bigint | undefined;
  readonly fetch?: Fetch | undefined;
  /** In Unix seconds. */
  readonly now?: (() => number) | undefined;
}

export interface ServerReport {
  readonly url: string;
  /** `behind` is on the best chain, short of its tip. `forked` is on a branch that leaves it after `forkHeight`. */
  readonly state: "best" | "behind" | "forked" | "failed";
  readonly height?: number;
  readonly tip?: BlockHash;
  readonly forkHeight?: number;
  readonly problem?: ProofProblem;
  readonly message?: string;
}

export interface ChainReport {
  readonly height: number;
  readonly tip: BlockHash;
  readonly tipTime: number;
  readonly servers: readonly ServerReport[];
}

export interface Proven {
  readonly txid: Txid;
  /** Without its witness, which a txid does not vouch for. */
  readonly tx: Transaction;
  readonly height: number;
  readonly blockHash: BlockHash;
  readonly index: number;
  readonly confirmations: number;
  /** The hashes that it would take to redo the block and all above it. */
  readonly work: bigint;
  readonly bundle: ProofBundle;
  readonly chain: ChainReport;
}

/** What a server did wrong, under its address. Anything else is a fault of ours, and is thrown on. */
function blame({ url }: Server, error: unknown): ProofError {
  if (error instanceof ProofError) return new ProofError(error.problem, `${url}: ${error.message}`);
  if (error instanceof DecodeError) return new ProofError("malformed", `${url}: ${error.message}`);
  if (error instanceof ServerError) return new ProofError("no-server", `${url}: ${error.message}`);
  throw error;
}

/** A lie says more than a shrug, and a shrug more than silence. */
function gravest(failures: readonly ProofError[]): ProofError {
  const rank = ({ problem }: ProofError): number => ["not-found", "no-server"].indexOf(problem);
  const [{ problem }] = failures.toSorted((a, b) => rank(a) - rank(b));
  return new ProofError(problem, failures.map(({ message }) => message).join("; "));
}

/** A light client. It keeps every header that it has checked, and believes only the chain with the most work. */
export class SpvClient {
  readonly network: Network;
  private readonly options: SpvOptions;
  private readonly servers: readonly Server[];
  private readonly tips = new Map<Server, ChainEntry | ProofError>();
  private chain: TrustedChain | undefined;
  private syncing: Promise<TrustedChain> | undefined;

  constructor(options: SpvOptions) {
    this.options = options;
    this.network = typeof options.network === "string" ? NETWORKS[options.network] : options.network;
    if (!this.network) throw new RangeError(`network must be one of ${Object.keys(NETWORKS).join(", ")}`);
    if (options.servers.length === 0) throw new RangeError("servers must name at least one server");
    this.servers = options.servers.map((url) => new Server(url, options.fetch));
  }

  /** Checks each server's new headers, and says how the servers differ. Throws `ProofError` if none is of use. */
  async sync(): Promise<ChainReport> {
    return this.report(await this.synced());
  }

  /** Syncs, and asks the servers in turn until one proves the transaction. Throws `ProofError` if none does. */
  async verify(txid: string, form?: ProofForm): Promise<Proven> {
    const wanted = parseTxid(txid);
    const chain = await this.synced();
    const failures = new Map<Server, ProofError>();
    for (const server of this.servers) {
      try {
        const bundle = await fetchEvidence(server, wanted, form, chain.tree);
        if (!bundle) disprove("not-found", "it has no such confirmed transaction");
        // The block may have come since the sync.
        if (!chain.tree.get(bundle.header.hash)) await this.synced();
        return this.judge(bundle, wanted, chain, failures);
      } catch (error) {
        failures.set(server, blame(server, error));
      }
    }
    throw gravest([...failures.values()]);
  }

  /** Syncs, and holds a saved bundle to the best chain. */
  async verifyBundle(bundle: ProofBundle): Promise<Proven> {
    return this.judge(bundle, bundle.txid, await this.synced());
  }

  private synced(): Promise<TrustedChain> {
    this.syncing ??= this.syncAll().finally(() => {
      this.syncing = undefined;
    });
    return this.syncing;
  }

  /** One after another, so that only the first has to send the whole chain. */
  private async syncAll(): Promise<TrustedChain> {
    const { network, options } = this;
    const { checkpoint, now = () => Date.now() / 1000 } = options;
    const failures: ProofError[] = [];
    for (const server of this.servers) {
      try {
        this.chain ??= checkpoint ? await chainFromCheckpoint(server, checkpoint, network) : chainFromGenesis(network);
        this.tips.set(server, await syncHeaders(server, this.chain, now));
      } catch (error) {
        this.tips.set(server, failures[failures.push(blame(server, error)) - 1]);
      }
    }
    if (!this.chain || failures.length === this.servers.length) throw gravest(failures);
    const { chainwork, height } = this.chain.tree.bestHeader();
    if (chainwork < (options.minimumWork ?? (checkpoint ? 0n : network.minimumChainWork))) {
      disprove(
        "too-little-work",
        `the best chain on offer, ${height} blocks high, has too little work for ${network.name}: it is false, or far behind`,
      );
    }
    return this.chain;
  }

  private report({ tree }: TrustedChain, liars: ReadonlyMap<Server, ProofError> = new Map()): ChainReport {
    const best = tree.bestHeader();
    const servers = [...this.tips].map(([server, tip]): ServerReport => {
      const { url } = server;
      const failed = ({ problem, message }: ProofError): ServerReport => ({ url, state: "failed", problem, message });
      if (tip instanceof ProofError) return failed(tip);
      const lie = liars.get(server);
      if (lie && lie.problem !== "not-found" && lie.problem !== "not-in-best-chain") return failed(lie);
      const place = { url, height: tip.height, tip: tip.hash };
      if (descendsFrom(best, tip)) return { ...place, state: tip === best ? "best" : "behind" };
      return { ...place, state: "forked", forkHeight: forkPoint(best, tip).height };
    });
    return { height: best.height, tip: best.hash, tipTime: best.time, servers };
  }

  private judge(bundle: ProofBundle, txid: Txid, chain: TrustedChain, liars?: ReadonlyMap<Server, ProofError>): Proven {
    const { tree } = chain;
    const { header, height, index, tx } = bundle;
    verifyProofBundle(bundle, { txid, network: this.network });
    if (height < tree.root.height) disprove("not-found", `block ${height} is before the checkpoint`);
    const best = tree.bestHeader();
    const entry = ancestorAt(best, height);
    if (entry?.hash !== header.hash) {
      const known = tree.get(header.hash);
      if (known && known.height !== height) disprove("wrong-height", `the block is at ${known.height}, not ${height}`);
      disprove("not-in-best-chain", `block ${header.hash} is ${known ? "stale" : "not in the best chain"}`);
    }
    if (tree.leaves().some((rival) => rival.chainwork === best.chainwork && !descendsFrom(rival, entry))) {
      disprove("not-in-best-chain", `a branch with as much work lacks block ${header.hash}: wait for the next block`);
    }
    return {
      txid,
      tx: buildTransaction({ ...tx, inputs: tx.inputs.map((input) => ({ ...input, witness: [] })) }),
      height,
      blockHash: header.hash,
      index,
      confirmations: best.height - height + 1,
      work: best.chainwork - entry.chainwork + workFromBits(header.bits),
      bundle,
      chain: this.report(chain, liars),
    };
  }
}

/** The network that a server says it follows. That is its word only: a test network's work is free. */
export async function claimedNetwork(url: string, fetch?: Fetch): Promise<NetworkName | undefined> {
  const server = new Server(url, fetch);
  const genesis = await server.blockHash(0).catch((error) => Promise.reject(blame(server, error)));
  return Object.values(NETWORKS).find((network) => network.genesis.hash === genesis)?.name;
}
