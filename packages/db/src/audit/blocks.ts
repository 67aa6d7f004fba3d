/** Holds every block, transaction, input and output row to the raw bytes, and the raw bytes to the proof of work. */
import {
  type BlockWithCoins,
  blockSubsidy,
  type ChainEntry,
  checkBlock,
  checkWitnessCommitment,
  concatBytes,
  DecodeError,
  displayHash,
  HeaderTree,
  isUnspendable,
  medianTimePast,
  type Network,
  outputTotal,
  Rejection,
  SCRIPT_TYPES,
  scriptHashOf,
  scriptType,
  spentOutpoint,
  toHex,
  txPosition,
} from "@assay/core";
import type { Queryable } from "../connection.ts";
import { chainworkColumn, scriptKeyOf } from "../keys.ts";
import { readBlocksWithCoins, runOfBlocks } from "../read/stored-blocks.ts";
import { MERKLE_TOP_LEVEL } from "../write/row-batch.ts";

export type Report = (problem: string) => void;

/** For each table: the text that each row should have, by a name for the row. */
type Expected = Record<"blocks" | "transactions" | "inputs" | "outputs", Map<string, string>>;

const AT = "' of transaction ' || (tx_id & 65535) || ' in block ' || (tx_id >> 16)";
const KEY = "replace(script_key::text, '-', '')";
const ROW_QUERIES: Record<keyof Expected, string> = {
  blocks: `select 'block ' || height as name, concat_ws(' ', encode(hash, 'hex'), encode(chainwork, 'hex'), time, median_time,
      size, weight, fees, reward, chain_tx_count, utxo_count, utxo_total, encode(nodes, 'hex')) as text
    from blocks left join merkle_tops using (height) where height >= $1::int8 >> 16 and height < $2::int8 >> 16`,
  transactions: `select 'transaction ' || (id & 65535) || ' in block ' || (id >> 16) as name,
      concat_ws(' ', encode(txid, 'hex'), fee, weight, input_count, output_count) as text
    from transactions where id >= $1 and id < $2`,
  inputs: `select 'input ' || vin || ${AT} as name,
      concat_ws(' ', (select encode(txid, 'hex') from transactions where id = prev_tx_id), prev_tx_id, prev_vout, value, ${KEY}) as text
    from inputs where tx_id >= $1 and tx_id < $2`,
  outputs: `select 'output ' || vout || ${AT} as name, concat_ws(' ', value, type, ${KEY}, encode(script, 'hex')) as text
    from outputs where tx_id >= $1 and tx_id < $2`,
};

class BlockAudit {
  private readonly tree: HeaderTree;
  private parent: ChainEntry | undefined;
  private txCount = 0;
  private utxoCount = 0;
  private utxoTotal = 0;

  constructor(network: Network) {
    this.tree = new HeaderTree(network);
  }

  expect({ block, height, spent }: BlockWithCoins, rows: Expected, report: Report): void {
    const network = this.tree.network;
    const entry = this.parent ? this.tree.accept(block.header, Number.POSITIVE_INFINITY) : this.tree.root;
    if (entry.parent !== this.parent || entry.height !== height || entry.hash !== block.header.hash) {
      report(`blocks: block ${height} does not follow the block before it`);
    }
    this.parent = entry;
    const { levels } = checkBlock(block, network);
    checkWitnessCommitment(block, height >= network.activation.segwit);

    let fees = 0;
    for (const [index, tx] of block.transactions.entries()) {
      const name = `transaction ${index} in block ${height}`;
      const fee = index === 0 ? 0 : outputTotal(spent[index]) - outputTotal(tx.outputs);
      fees += fee;
      rows.transactions.set(name, [tx.txid, fee, tx.weight, tx.inputs.length, tx.outputs.length].join(" "));
      if (index > 0 && spent[index].length !== tx.inputs.length) throw new DecodeError(`${name} lists the wrong coins`);
      for (const [vin, { position, value, script }] of spent[index].entries()) {
        const { prevHash, prevIndex } = spentOutpoint(tx, vin);
        const source = displayHash(prevHash);
        rows.inputs.set(
          `input ${vin} of ${name}`,
          [source, position, prevIndex, value, scriptKeyOf(scriptHashOf(script))].join(" "),
        );
        this.utxoCount--;
        this.utxoTotal -= value;
      }
      for (const [vout, { value, script }] of tx.outputs.entries()) {
        const isCoin = height > 0 && !isUnspendable(script);
        const owner = isCoin ? scriptKeyOf(scriptHashOf(script)) : toHex(script);
        rows.outputs.set(
          `output ${vout} of ${name}`,
          [value, SCRIPT_TYPES.indexOf(scriptType(script)), owner].join(" "),
        );
        this.utxoCount += Number(isCoin);
        this.utxoTotal += isCoin ? value : 0;
      }
    }

    const reward = outputTotal(block.transactions[0].outputs);
    if (reward > fees + blockSubsidy(height, network))
      report(`supply: block ${height} claims more than its subsidy and fees`);
    this.txCount += block.transactions.length;
    const position = [entry.hash, toHex(chainworkColumn(entry.chainwork)), entry.time, medianTimePast(entry)];
    const figures = [block.raw.length, block.weight, fees, reward, this.txCount, this.utxoCount, this.utxoTotal];
    const top = toHex(concatBytes(levels.slice(MERKLE_TOP_LEVEL, -1).flat()));
    rows.blocks.set(`block ${height}`, [...position, ...figures, top].join(" ").trimEnd());
  }
}

export async function auditBlocks(sql: Queryable, network: Network, tipHeight: number, report: Report): Promise<void> {
  const audit = new BlockAudit(network);
  for (let from = 0; from <= tipHeight; ) {
    const to = await runOfBlocks(sql, from, tipHeight, 4_000_000);
    const expected: Expected = { blocks: new Map(), transactions: new Map(), inputs: new Map(), outputs: new Map() };
    let where = `one of blocks ${from} to ${to}`;
    try {
      for (const block of await readBlocksWithCoins(sql, from, to)) {
        where = `block ${block.height}`;
        audit.expect(block, expected, report);
      }
    } catch (error) {
      if (!(error instanceof Rejection || error instanceof DecodeError)) throw error;
      report(
        `transactions: the stored bytes of ${where} are damaged (${error.message}); later blocks were not compared`,
      );
      return;
    }
    // The last range is open, to catch rows above the tip.
    const range = [txPosition(from, 0), to === tipHeight ? 2 ** 46 : txPosition(to + 1, 0)];
    for (const [table, rows] of Object.entries(expected)) {
      for (const { name, text } of await sql.unsafe<{ name: string; text: string }[]>(
        ROW_QUERIES[table as keyof Expected],
        range,
      )) {
        if (!rows.has(name)) report(`${table}: ${name} has a row, but is not in the chain`);
        else if (rows.get(name) !== text) report(`${table}: the row for ${name} does not match the block's bytes`);
        rows.delete(name);
      }
      for (const name of rows.keys()) report(`${table}: ${name} has no row`);
    }
    from = to + 1;
  }
}
