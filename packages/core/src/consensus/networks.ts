import { hash256 } from "../crypto/hashing.ts";
import { type Block, decodeBlock, encodeBlock, encodeHeader } from "../encoding/block.ts";
import { equalBytes, fromHex, readUint32, utf8 } from "../encoding/bytes.ts";
import { type BlockHash, toBlockHash, ZERO_HASH } from "../encoding/ids.ts";
import { buildTransaction, NULL_INDEX, SEQUENCE_FINAL } from "../encoding/transaction.ts";
import { ByteWriter } from "../encoding/writer.ts";
import { Flag } from "../script/flags.ts";
import { buildScript } from "../script/instructions.ts";
import { Op } from "../script/opcodes.ts";

export const NETWORK_NAMES = ["mainnet", "testnet3", "testnet4", "signet", "regtest"] as const;
export type NetworkName = (typeof NETWORK_NAMES)[number];

/** The first height at which each soft fork applies, under the names of Core's `-testactivationheight`. */
export interface Activation {
  readonly bip34: number;
  readonly dersig: number;
  readonly cltv: number;
  readonly csv: number;
  readonly segwit: number;
}

export interface Network {
  readonly name: NetworkName;
  /** The four bytes before each message and block record, read as a little-endian number. */
  readonly magic: number;
  readonly p2pPort: number;
  readonly rpcPort: number;
  readonly dnsSeeds: readonly string[];
  /** Work that the real chain is known to have passed. */
  readonly minimumChainWork: bigint;
  readonly genesis: { readonly hash: BlockHash; readonly time: number; readonly bits: number; readonly nonce: number };
  readonly powLimit: bigint;
  /** Blocks between changes of difficulty. */
  readonly retargetInterval: number;
  readonly retargets: boolean;
  /** A block 20 minutes after its parent may have the lowest difficulty. */
  readonly allowsMinDifficulty: boolean;
  readonly bip94: boolean;
  readonly halvingInterval: number;
  readonly activation: Activation;
  /** The block at which BIP34 began. On a chain through it, BIP30 needs no look-ups for a long while. */
  readonly bip34Hash?: string;
  /** Blocks that repeat an unspent coinbase, by hash, with their heights. */
  readonly bip30Exceptions?: Readonly<Record<string, number>>;
  /** Blocks that break a rule which is otherwise applied from genesis, with the flags they do meet. */
  readonly scriptFlagExceptions?: Readonly<Record<string, number>>;
  readonly signetChallenge?: Uint8Array;
  readonly prefixes: { readonly p2pkh: number; readonly p2sh: number; readonly wif: number; readonly bech32: string };
}

export interface NetworkOptions {
  readonly signetChallenge?: Uint8Array | undefined;
  /** Regtest only. */
  readonly activation?: Partial<Activation> | undefined;
}

const mainnet: Network = {
  name: "mainnet",
  magic: 0xd9b4bef9,
  p2pPort: 8333,
  rpcPort: 8332,
  dnsSeeds: [
    "seed.bitcoin.sipa.be",
    "dnsseed.bluematt.me",
    "seed.bitcoin.jonasschnelli.ch",
    "seed.btc.petertodd.net",
    "seed.bitcoin.sprovoost.nl",
    "dnsseed.emzy.de",
    "seed.bitcoin.wiz.biz",
    "seed.mainnet.achownodes.xyz",
  ],
  minimumChainWork: 0x1128750f82f4c366153a3a030n,
  genesis: {
    hash: "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f" as BlockHash,
    time: 1231006505,
    bits: 0x1d00ffff,
    nonce: 2083236893,
  },
  powLimit: (1n << 224n) - 1n,
  retargetInterval: 2016,
  retargets: true,
  allowsMinDifficulty: false,
  bip94: false,
  halvingInterval: 210_000,
  activation: { bip34: 227_931, dersig: 363_725, cltv: 388_381, csv: 419_328, segwit: 481_824 },
  bip34Hash: "000000000000024b89b42a942fe0d9fea3bb44ab7bd1b19115dd6a759c0808b8",
  bip30Exceptions: {
    "00000000000a4d0a398161ffc163c503763b1f4360639393e0e4c8e300e0caec": 91_842,
    "00000000000743f190a18c5577a3c2d2a1f610ae9601ac046a38084ccb7cd721": 91_880,
  },
  scriptFlagExceptions: {
    "00000000000002dc756eebf4f49723ed8d30cc28a5f108eb94b1ba88ac4f9c22": 0,
    "0000000000000000000f14c35b2d841e986ab5441de8c585d5ffe55ea1e395ad": Flag.P2SH | Flag.WITNESS,
  },
  prefixes: { p2pkh: 0, p2sh: 5, wif: 128, bech32: "bc" },
};

const testDefaults = {
  powLimit: mainnet.powLimit,
  retargetInterval: 2016,
  retargets: true,
  allowsMinDifficulty: true,
  bip94: false,
  halvingInterval: 210_000,
  activation: { bip34: 1, dersig: 1, cltv: 1, csv: 1, segwit: 1 },
  prefixes: { p2pkh: 111, p2sh: 196, wif: 239, bech32: "tb" },
};

const testnet3: Network = {
  ...testDefaults,
  name: "testnet3",
  magic: 0x0709110b,
  p2pPort: 18333,
  rpcPort: 18332,
  dnsSeeds: [
    "testnet-seed.bitcoin.jonasschnelli.ch",
    "seed.tbtc.petertodd.net",
    "seed.testnet.bitcoin.sprovoost.nl",
    "testnet-seed.bluematt.me",
    "seed.testnet.achownodes.xyz",
  ],
  minimumChainWork: 0x17dde1c649f3708d14b6n,
  genesis: {
    hash: "000000000933ea01ad0ee984209779baaec3ced90fa3f408719526f8d77f4943" as BlockHash,
    time: 1296688602,
    bits: 0x1d00ffff,
    nonce: 414098458,
  },
  activation: { bip34: 21_111, dersig: 330_776, cltv: 581_885, csv: 770_112, segwit: 834_624 },
  bip34Hash: "0000000023b3a96d3484e5abb3755c413e7d41500f8e2a5c3f0dd01299cd8ef8",
  scriptFlagExceptions: { "00000000dd30457c001f4095d208cc1296b0eed002427aa599874af7a432b105": 0 },
};

const testnet4: Network = {
  ...testDefaults,
  name: "testnet4",
  magic: 0x283f161c,
  p2pPort: 48333,
  rpcPort: 48332,
  dnsSeeds: ["seed.testnet4.bitcoin.sprovoost.nl", "seed.testnet4.wiz.biz"],
  minimumChainWork: 0x9a0fe15d0177d086304n,
  genesis: {
    hash: "00000000da84f2bafbbc53dee25a72ae507ff4914b867c565be350b0da8bf043" as BlockHash,
    time: 1714777860,
    bits: 0x1d00ffff,
    nonce: 393743547,
  },
  bip94: true,
};

const signet: Network = {
  ...testDefaults,
  name: "signet",
  magic: 0x40cf030a,
  p2pPort: 38333,
  rpcPort: 38332,
  dnsSeeds: ["seed.signet.bitcoin.sprovoost.nl", "seed.signet.achownodes.xyz"],
  minimumChainWork: 0xb463ea0a4b8n,
  genesis: {
    hash: "00000008819873e925422c1ff0f99f7cc9bbb232af63a077a480a3633bee1ef6" as BlockHash,
    time: 1598918400,
    bits: 0x1e0377ae,
    nonce: 52613770,
  },
  powLimit: 0x377aen << 216n,
  allowsMinDifficulty: false,
  signetChallenge: fromHex(
    "512103ad5e0edad18cb1f0fc0d28a3d4f1f3e445640337489abb10404f2d1e086be430210359ef5021964fe22d6f8e05b2463c9540ce96883fe3b278760f048f5189f2e6c452ae",
  ),
};

const regtest: Network = {
  ...testDefaults,
  name: "regtest",
  magic: 0xdab5bffa,
  p2pPort: 18444,
  rpcPort: 18443,
  dnsSeeds: [],
  minimumChainWork: 0n,
  genesis: {
    hash: "0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206" as BlockHash,
    time: 1296688602,
    bits: 0x207fffff,
    nonce: 2,
  },
  powLimit: (1n << 255n) - 1n,
  retargetInterval: 144,
  retargets: false,
  halvingInterval: 150,
  activation: { ...testDefaults.activation, segwit: 0 },
  prefixes: { ...testDefaults.prefixes, bech32: "bcrt" },
};

export const NETWORKS: Readonly<Record<NetworkName, Network>> = { mainnet, testnet3, testnet4, signet, regtest };

/** Options that belong to another network are ignored. */
export function getNetwork(name: NetworkName, options: NetworkOptions = {}): Network {
  const { signetChallenge, activation } = options;
  if (name === "regtest" && activation) return { ...regtest, activation: { ...regtest.activation, ...activation } };
  if (name === "signet" && signetChallenge && !equalBytes(signetChallenge, signet.signetChallenge as Uint8Array)) {
    // BIP325: each challenge is its own network, with a magic derived from it.
    const magic = readUint32(hash256(new ByteWriter().varBytes(signetChallenge).finish()), 0);
    return { ...signet, signetChallenge, magic, dnsSeeds: [], minimumChainWork: 0n };
  }
  return NETWORKS[name];
}

export function genesisBlock(network: Network): Block {
  const [message, key] =
    network.name === "testnet4"
      ? ["03/May/2024 000000000000000000001ebd58c244970b3aa9d783bb001011fbe8ea8e98e00e", "00".repeat(33)]
      : [
          "The Times 03/Jan/2009 Chancellor on brink of second bailout for banks",
          "04678afdb0fe5548271967f1a67130b7105cd6a828e03909a67962e0ea1f61deb649f6bc3f4cef38c4f35504e51ec112de5c384df7ba0b8d578a4c702b6bf11d5f",
        ];
  const script = buildScript(fromHex("ffff001d"), Uint8Array.of(4), utf8(message));
  const coinbase = buildTransaction({
    version: 1,
    inputs: [{ prevHash: ZERO_HASH, prevIndex: NULL_INDEX, script, sequence: SEQUENCE_FINAL, witness: [] }],
    outputs: [{ value: 50e8, script: buildScript(fromHex(key), Op.OP_CHECKSIG) }],
    lockTime: 0,
  });
  const header = encodeHeader({
    ...network.genesis,
    version: 1,
    prevHash: toBlockHash(ZERO_HASH),
    merkleRoot: coinbase.hash,
  });
  return decodeBlock(encodeBlock(header, [coinbase.raw]));
}
