import {
  type Block,
  type BlockHash,
  buildScript,
  buildTransaction,
  concatBytes,
  decodeBlock,
  decodeHeader,
  encodeBlock,
  encodeHeader,
  type HeaderFields,
  merkleTree,
  NETWORKS,
  type Network,
  NULL_INDEX,
  pushNumber,
  SEQUENCE_FINAL,
  type Transaction,
  type TxOutput,
  targetFromBits,
  utf8,
  witnessCommitmentScript,
  ZERO_HASH,
} from "@assay/core";

export interface BlockPlan {
  readonly prevHash: BlockHash;
  readonly height: number;
  readonly time: number;
  readonly payouts: readonly TxOutput[];
  /** After the coinbase. */
  readonly transactions?: readonly Transaction[];
  readonly tag?: string;
  /** Replaces the height and the tag. */
  readonly coinbaseScript?: Uint8Array;
  /** False for a block with no witness commitment. */
  readonly segwit?: boolean;
  readonly version?: number;
  readonly bits?: number;
}

/** Finds a nonce, which takes about two tries at regtest's target. */
export function mineHeader(fields: Omit<HeaderFields, "nonce">): Uint8Array {
  const target = targetFromBits(fields.bits);
  for (let nonce = 0; ; nonce++) {
    const raw = encodeHeader({ ...fields, nonce });
    if (BigInt(`0x${decodeHeader(raw).hash}`) <= target) return raw;
  }
}

/** Puts any transactions, the first standing as coinbase, under a header with their merkle root and valid work. */
export function sealBlock(
  fields: Omit<HeaderFields, "nonce" | "merkleRoot">,
  transactions: readonly Transaction[],
): Block {
  const header = mineHeader({ ...fields, merkleRoot: merkleTree(transactions.map((tx) => tx.hash)).root });
  return decodeBlock(
    encodeBlock(
      header,
      transactions.map((tx) => tx.raw),
    ),
  );
}

/** Builds exactly the block that is planned, valid or not. */
export function assembleBlock(plan: BlockPlan): Block {
  const {
    prevHash,
    time,
    transactions = [],
    segwit = true,
    version = 0x20000000,
    bits = NETWORKS.regtest.genesis.bits,
  } = plan;
  const script =
    plan.coinbaseScript ?? concatBytes([pushNumber(plan.height), buildScript(utf8(plan.tag ?? "/simnet/"))]);
  const commitment = segwit ? [{ value: 0, script: witnessCommitmentScript(transactions, ZERO_HASH) }] : [];
  const coinbase = buildTransaction({
    version: 2,
    inputs: [
      {
        prevHash: ZERO_HASH,
        prevIndex: NULL_INDEX,
        script,
        sequence: SEQUENCE_FINAL,
        witness: segwit ? [ZERO_HASH] : [],
      },
    ],
    outputs: [...plan.payouts, ...commitment],
    lockTime: 0,
  });
  return sealBlock({ version, prevHash, time, bits }, [coinbase, ...transactions]);
}

/** Blocks in the framing of Core's blk files. */
export function blkFileBytes(blocks: readonly Uint8Array[], network: Network = NETWORKS.regtest): Buffer {
  return Buffer.concat(
    blocks.flatMap((raw) => {
      const prefix = Buffer.alloc(8);
      prefix.writeUInt32LE(network.magic);
      prefix.writeUInt32LE(raw.length, 4);
      return [prefix, raw];
    }),
  );
}
