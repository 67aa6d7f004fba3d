import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import {
  type BlockHash,
  type BlockWithCoins,
  type ChainCoin,
  type ChainEntry,
  type CoinChanges,
  genesisBlock,
  HeaderTree,
  merkleTree,
  type Network,
  type Outpoint,
  txPosition,
} from "@assay/core";
import { removeStats } from "../analytics/stats-rows.ts";
import { createPool, errorCode, openPool, type Pool, type Queryable } from "../connection.ts";
import { hashColumn } from "../keys.ts";
import { applyMigrations, type MigrationLog } from "../migrations/migrate.ts";
import { FORMAT_VERSION, type Identity, readIdentity, readStatus } from "../state.ts";
import { takeWriterLock } from "../writer-lock.ts";
import { blockRows, ROW_TABLES, scriptTotalsOf } from "./block-rows.ts";
import { announceChange, buildDeferredIndexes, deferIndexes, LANES } from "./bulk.ts";
import { discardRowsAboveTip, RowLanes, requireNoRowLanes } from "./bulk-rows.ts";
import { COINS_WORTH_A_PREFETCH, prefetchPages } from "./prefetch.ts";
import { type ChainTotals, RowBatch } from "./row-batch.ts";
import { addUpDeltas, type ScriptAdders, storeDeltas } from "./script-deltas.ts";
import { mergeScripts, scriptRows } from "./script-rows.ts";
import { type Deltas, ScriptTotals } from "./script-totals.ts";
import { isTxidIndexOversized, rebuildTxidIndex } from "./txid-index.ts";
import { areViewsCut, cutViewsAtTip } from "./up-to-tip.ts";
import { addCoins, findCoins, removeCoins, utxoRows } from "./utxos.ts";

/** A lock timeout, and a deadlock. */
const LOCK_NOT_HAD = ["55P03", "40P01"];
const RETRY_MILLISECONDS = 250;

/** The one way to change a database's chain. Opening it takes a lock that Postgres frees when the connection ends. */
export class ChainStore {
  readonly identity: Identity;
  /** The connection that holds the lock. All writes go through it, so a writer that has lost the lock cannot write. */
  readonly sql: Queryable;
  /** Other connections, which see only what is committed. */
  readonly pool: Pool;
  /** False while a bulk load has the indexes dropped. */
  indexed = true;
  /** The first height with transactions, as of `open` or the last `readTotals`. */
  historyFrom = 0;
  private txidIndexOversized = false;
  /** Those of a bulk load's batches that have not committed: one that is filling, and one whose coins are being written. */
  private readonly openLanes = new Set<RowLanes>();
  private readonly lockPool: Pool;
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(identity: Identity, lockPool: Pool, sql: Queryable, pool: Pool) {
    this.identity = identity;
    this.lockPool = lockPool;
    this.sql = sql;
    this.pool = pool;
  }

  /**
   * `choose` is given what the database already is, if anything, and returns what it is to be or throws.
   * It runs before anything is changed.
   */
  static async open(
    url: string,
    choose: (stored: Identity | undefined) => Identity | Promise<Identity>,
    log?: MigrationLog,
  ): Promise<ChainStore> {
    // Every statement of the writer can use an index, but fresh tables have no statistics that would say so.
    const settings = {
      enable_seqscan: "off",
      enable_hashjoin: "off",
      enable_mergejoin: "off",
      client_connection_check_interval: process.platform === "win32" ? 0 : 500,
    };
    const lockPool = await openPool(url, { connections: 1, permanent: true, settings });
    const pool = createPool(url, { connections: LANES + 2 * ROW_TABLES.length + 1, settings });
    try {
      const sql = await lockPool.reserve();
      await takeWriterLock(sql);
      await requireNoRowLanes(sql);
      const stored = await readIdentity(sql);
      const store = new ChainStore(await choose(stored), lockPool, sql, pool);
      await applyMigrations(sql, url, !stored, { log });
      await sql`create temporary table script_changes (like scripts)`;
      if (!stored) await store.transaction(() => store.writeGenesis());
      const { txCount } = await store.readTotals();
      if (!store.indexed) await store.transaction(discardRowsAboveTip);
      store.txidIndexOversized = await isTxidIndexOversized(sql, txCount);
      return store;
    } catch (error) {
      await Promise.all([lockPool.end({ timeout: 0 }), pool.end({ timeout: 0 })]);
      throw error;
    }
  }

  get network(): Network {
    return this.identity.network;
  }

  /** Reads where the chain stands. Call it after writing by other means, as the loading of a snapshot does. */
  async readTotals(): Promise<ChainTotals & { tip: BlockHash }> {
    const status = await readStatus(this.sql);
    this.indexed = status.indexed;
    this.historyFrom = status.historyFrom;
    const cut = !this.indexed;
    if ((await areViewsCut(this.sql)) !== cut) await this.redefine((sql) => cutViewsAtTip(sql, cut));
    return status;
  }

  async close(): Promise<void> {
    // Unlocking first lets the next writer in at once. If the connection is gone, so is the lock.
    await Promise.allSettled([this.turn.then(() => this.sql`select pg_advisory_unlock_all()`)]);
    await Promise.all([this.lockPool.end({ timeout: 0 }), this.pool.end({ timeout: 0 })]);
  }

  /** Committed coins. A long list is shared between connections, so that their reads from disk overlap. */
  async findCoins(outpoints: readonly Outpoint[]): Promise<(ChainCoin | undefined)[]> {
    const share = Math.max(500, Math.ceil(outpoints.length / LANES));
    const shares = Array.from({ length: Math.ceil(outpoints.length / share) }, (_, n) =>
      outpoints.slice(n * share, (n + 1) * share),
    );
    return (await Promise.all(shares.map((each) => findCoins(this.pool, each)))).flat();
  }

  /** Runs `work` as one transaction on `sql`, after any that is under way, and tells readers of it. */
  transaction<Result>(work: (sql: Queryable) => Promise<Result>): Promise<Result> {
    const result = this.turn.then(async () => {
      await this.sql`begin`;
      try {
        const value = await work(this.sql);
        await announceChange(this.sql);
        await this.sql`commit`;
        return value;
      } catch (error) {
        await Promise.allSettled([this.rollBack()]);
        throw error;
      }
    });
    this.turn = Promise.allSettled([result]);
    return result;
  }

  /**
   * A transaction that locks readers out of several tables or views. Readers lock those in any order, so it gives way
   * and tries again sooner than Postgres would call a deadlock and cancel one side.
   */
  private async redefine(work: (sql: Queryable) => Promise<void>): Promise<void> {
    for (; ; await sleep(RETRY_MILLISECONDS)) {
      try {
        return await this.transaction(async (sql) => {
          await sql`set local lock_timeout = '100ms'`;
          await work(sql);
        });
      } catch (error) {
        if (!LOCK_NOT_HAD.includes(errorCode(error))) throw error;
      }
    }
  }

  /** If this fails the connection is gone, and the next writer discards the rows. */
  private async rollBack(): Promise<void> {
    await this.abandonBatches();
    await this.sql`rollback`;
    if (this.indexed) return;
    await this.sql`begin`;
    await discardRowsAboveTip(this.sql).finally(() => this.sql`commit`);
  }

  private async writeGenesis(): Promise<void> {
    const { network, simulated } = this.identity;
    const activation = network.name === "regtest" ? JSON.stringify(network.activation) : null;
    await this.sql`
      insert into chain_state (format, network, signet_challenge, activation, simulated, height)
      values (${FORMAT_VERSION}, ${network.name}, ${network.signetChallenge ?? null}, ${activation}::text::jsonb, ${simulated}, 0)`;
    const block = genesisBlock(network);
    const tree = merkleTree([block.transactions[0].hash]);
    const entry = new HeaderTree(network).root;
    const summary = { spent: [[]], fees: [0], totalFees: 0, sigopCost: 4, scriptsChecked: true };
    const rows = new RowBatch({ txCount: 0, utxoCount: 0, utxoTotal: 0 });
    rows.add(
      entry,
      blockRows({ block, entry, height: 0, tree, ...summary }, { scripts: new ScriptTotals(), historyFrom: 0 }),
    );
    await this.connect(rows, { added: [], removed: [] });
  }

  /** For the blocks after these totals. It must end in `connect` or `abandonBatches`. */
  beginBatch(before: ChainTotals): RowBatch {
    if (this.indexed) return new RowBatch(before);
    const lanes = new RowLanes(this.pool);
    this.openLanes.add(lanes);
    return new RowBatch(before, lanes);
  }

  /** Rolls back the rows that were sent ahead of their commit. */
  async abandonBatches(): Promise<void> {
    const abandoned = [...this.openLanes].map((lanes) => lanes.abandon());
    this.openLanes.clear();
    await Promise.all(abandoned);
  }

  /**
   * Within a transaction: appends a batch and moves the tip to its end. `requireValid` is awaited once the rows are
   * sent, and if it throws, none of them stays.
   */
  async connect(
    rows: RowBatch,
    changes: CoinChanges,
    requireValid: () => Promise<void> = async () => {},
  ): Promise<void> {
    const large = this.indexed && rows.totals.utxoCount >= COINS_WORTH_A_PREFETCH;
    const coins = large ? { added: [...changes.added], removed: [...changes.removed] } : changes;
    // Only speed depends on it.
    if (large) void Promise.allSettled([prefetchPages(this.pool, this.network, coins, rows.deltas)]);
    const rest = (): Promise<void> => this.moveTip(rows, coins).then(requireValid);
    if (rows.lanes) {
      this.openLanes.delete(rows.lanes);
      return rows.lanes.commitAfter(rows.tables, this.sql, rest);
    }
    for (const table of ROW_TABLES) await rows.tables[table].copyInto(this.sql, table);
    await rest();
  }

  private async moveTip(rows: RowBatch, coins: CoinChanges): Promise<void> {
    const sql = this.sql;
    for (const table of ["blocks", "merkle_tops"] as const) await rows.tables[table].copyInto(sql, table);
    await rows.stats.write(sql, this.network);
    await this.changeCoins(coins, rows.deltas, 1);
    await sql`
      with revived as (
        delete from side_blocks where hash = any(array(
          select hash from blocks where height between ${rows.firstHeight} and ${rows.lastHeight})))
      update chain_state set height = ${rows.lastHeight}`;
  }

  /** Within a transaction: moves the last blocks, given oldest first, to `side_blocks`. Returns the totals before them. */
  async disconnect(blocks: readonly BlockWithCoins[], coins: CoinChanges): Promise<ChainTotals> {
    const sql = this.sql;
    const height = blocks[0].height;
    const position = txPosition(height, 0);
    await Promise.all([
      ...blocks.map(
        ({ block, height: own }) => sql`
          insert into side_blocks (hash, height, status, header, chainwork, raw)
          select hash, height, 'stale', header, chainwork, ${block.raw} from blocks where height = ${own}`,
      ),
      sql`delete from inputs where tx_id >= ${position}`,
      sql`delete from outputs where tx_id >= ${position}`,
      sql`delete from transactions where id >= ${position}`,
      sql`delete from merkle_tops where height >= ${height}`,
      sql`delete from blocks where height >= ${height}`,
      sql`update chain_state set height = ${height - 1}`,
    ]);
    await removeStats(sql, height);
    await this.changeCoins(coins, [scriptTotalsOf(blocks).takeDeltas()], -1);
    return readStatus(sql);
  }

  private async changeCoins(coins: CoinChanges, deltas: readonly Deltas[], sign: 1 | -1): Promise<void> {
    const sql = this.sql;
    if (!this.indexed) {
      await removeCoins(sql, coins.removed);
      await addCoins(sql, coins.added);
      return storeDeltas(sql, deltas);
    }
    // Postgres removes the coins while this thread encodes the next rows.
    const [, [added, scripts]] = await Promise.all([
      removeCoins(sql, coins.removed),
      nextTurn().then(() => {
        const changes = deltas.map(({ bytes }) => bytes);
        return [utxoRows(coins.added), scriptRows(changes, this.network, sign)] as const;
      }),
    ]);
    await added.copyInto(sql, "utxos");
    await mergeScripts(sql, scripts, sign);
  }

  /** Within a transaction. */
  async recordReorg(fork: ChainEntry, oldTip: ChainEntry, newTip: { hash: BlockHash; height: number }): Promise<void> {
    await this.sql`
      insert into reorgs (fork_height, depth, old_tip, new_tip, new_height)
      values (${fork.height}, ${oldTip.height - fork.height}, ${hashColumn(oldTip.hash)}, ${hashColumn(newTip.hash)}, ${newTip.height})`;
  }

  /** Within a transaction: notes how far the chain is known to go, for progress reports. */
  async recordHeaderHeight(height: number): Promise<void> {
    await this.sql`update chain_state set header_height = ${height}`;
  }

  async beginBulkLoad(): Promise<void> {
    if (!this.indexed) return;
    await this.redefine(async (sql) => {
      await deferIndexes(sql);
      await cutViewsAtTip(sql, true);
    });
    this.indexed = false;
  }

  /**
   * Also mends the txid index of a restored database.
   * An abort cancels the builds under way, and leaves the store fit only to be closed.
   */
  async finishBulkLoad(
    parallel: number,
    onStep: (done: number, of: number) => void = () => {},
    signal?: AbortSignal,
    adders?: ScriptAdders,
  ): Promise<void> {
    if (this.indexed && !this.txidIndexOversized) return;
    await this.turn;
    signal?.throwIfAborted();
    const cancel = (): void => void this.pool.end({ timeout: 0 });
    signal?.addEventListener("abort", cancel);
    try {
      const addUp = (): Promise<void> => addUpDeltas(this, signal, adders);
      if (!this.indexed) await buildDeferredIndexes(this.pool, parallel, this.historyFrom === 0, addUp, onStep);
      else {
        onStep(0, 1);
        await this.pool.begin(rebuildTxidIndex);
        onStep(1, 1);
      }
      this.txidIndexOversized = false;
    } finally {
      signal?.removeEventListener("abort", cancel);
    }
    await this.redefine(async (sql) => {
      await cutViewsAtTip(sql, false);
      await sql`update chain_state set indexed = true`;
    });
    this.indexed = true;
  }
}
