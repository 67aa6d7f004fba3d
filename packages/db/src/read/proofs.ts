import {
  decodeHeader,
  decodeTransaction,
  type Header,
  heightOf,
  indexOf,
  merkleBranch,
  merkleDepth,
  merkleTree,
  type NetworkName,
  reverseBytes,
  type Txid,
} from "@assay/core";
import type { ProofBundle } from "@assay/core/proof/bundle";
import { decodeHeaders } from "@assay/core/proof/headers";
import type { Queryable } from "../connection.ts";
import { MERKLE_TOP_LEVEL } from "../write/row-batch.ts";

export interface MerkleProof {
  readonly header: Header;
  readonly height: number;
  readonly index: number;
  readonly txCount: number;
  /** The leaf and its branch, in wire order, lowest first. */
  readonly leaf: Uint8Array;
  readonly branch: readonly Uint8Array[];
}

interface ProofRow {
  readonly id: number;
  readonly header: Buffer;
  readonly tx_count: number;
  readonly nodes: Buffer | null;
  readonly neighbours: Buffer;
}

const GROUP = 2 ** MERKLE_TOP_LEVEL;

function assemble({ id, header, tx_count, nodes, neighbours }: ProofRow): MerkleProof {
  const index = indexOf(id);
  const depth = merkleDepth(tx_count);
  const leaves = Array.from({ length: neighbours.length / 32 }, (_, i) =>
    reverseBytes(neighbours.subarray(i * 32, i * 32 + 32)),
  );
  const subtree = merkleTree(leaves);
  const branch = merkleBranch(subtree, index % GROUP);
  // A short last group has no siblings on its way up, so its root is paired with itself.
  for (
    let node = subtree.root;
    branch.length < Math.min(depth, MERKLE_TOP_LEVEL);
    node = merkleTree([node, node]).root
  ) {
    branch.push(node);
  }
  for (let level = MERKLE_TOP_LEVEL, start = 0; level < depth && nodes; level++) {
    const width = Math.ceil(tx_count / 2 ** level);
    const at = (start + Math.min((index >> level) ^ 1, width - 1)) * 32;
    branch.push(nodes.subarray(at, at + 32));
    start += width;
  }
  return {
    header: decodeHeader(header),
    height: heightOf(id),
    index,
    txCount: tx_count,
    leaf: leaves[index % GROUP],
    branch,
  };
}

type Fragment = ReturnType<Queryable["unsafe"]>;

/** A `ProofRow` for the position `p.id` in the block `b`. */
function proofColumns(sql: Queryable): Fragment {
  return sql`
    p.id, b.header, b.tx_count, (select nodes from merkle_tops where height = b.height),
    (select string_agg(txid, '' order by id) from transactions
      where id between p.id & ${-GROUP}::int8 and p.id | ${GROUP - 1}::int8) as neighbours`;
}

async function selectProofs(sql: Queryable, positions: Fragment): Promise<MerkleProof[]> {
  const rows = await sql<ProofRow[]>`
    select ${proofColumns(sql)}
    from (${positions}) p join blocks b on b.height = (p.id >> 16)::int
    where p.id & 65535 < b.tx_count`;
  return rows.map(assemble);
}

/** Undefined unless the transaction is in the active chain. It costs the same in a block of any size. */
export async function merkleProofByTxid(sql: Queryable, txid: Txid): Promise<MerkleProof | undefined> {
  return (
    await selectProofs(sql, sql`select max(id + 0) as id from transactions where encode(txid, 'hex') = ${txid}`)
  )[0];
}

/** In no particular order. Positions that hold no transaction are left out. */
export function merkleProofsAt(sql: Queryable, positions: readonly number[]): Promise<MerkleProof[]> {
  return selectProofs(sql, sql`select unnest(${positions}::int8[]) as id`);
}

/** In no particular order. Transactions that are not in the active chain are left out. */
export function merkleProofsByTxid(sql: Queryable, txids: readonly Txid[]): Promise<MerkleProof[]> {
  return selectProofs(
    sql,
    sql`select (select max(id + 0) from transactions where encode(txid, 'hex') = wanted) as id
      from unnest(${txids}::text[]) wanted offset 0`,
  );
}

/** With up to `headersAbove` of the headers that follow the block. Undefined unless it is in the active chain. */
export async function proofBundle(sql: Queryable, txid: Txid, headersAbove = 5): Promise<ProofBundle | undefined> {
  const [first, own] = await sql<(ProofRow & { raw: Buffer; above: Buffer | null; network: NetworkName })[]>`
    select ${proofColumns(sql)}, (select raw from transactions where id = p.id), (select network from chain_state),
      (select string_agg(header, '' order by height) from blocks
        where p.n = 1 and height > b.height and height <= b.height + ${headersAbove}::int) as above
    from (select max(id + 0) as id from transactions where encode(txid, 'hex') = ${txid}) found,
      lateral (values (0, found.id & -65536), (1, found.id)) p(n, id)
      join blocks b on b.height = (p.id >> 16)::int
    order by p.n`;
  if (!own) return undefined;
  const { header, height, index, branch } = assemble(own);
  return {
    network: own.network,
    txid,
    height,
    index,
    tx: decodeTransaction(own.raw),
    branch,
    coinbase: decodeTransaction(first.raw),
    coinbaseBranch: assemble(first).branch,
    header,
    headersAbove: own.above ? decodeHeaders(own.above) : [],
  };
}
