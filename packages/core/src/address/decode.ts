import { bech32, bech32m, createBase58check } from "@scure/base";
import { NETWORKS, type Network, type NetworkName } from "../consensus/networks.ts";
import { sha256 } from "../crypto/hashing.ts";
import { DecodeError } from "../encoding/bytes.ts";
import { buildScript } from "../script/instructions.ts";
import { Op } from "../script/opcodes.ts";
import { p2pkhScript, witnessProgramScript } from "../script/templates.ts";

export type AddressProblem = "format" | "checksum" | "network";

/** Its message never repeats the text, which may be a secret pasted by mistake. */
export class AddressError extends DecodeError {
  readonly problem: AddressProblem;
  /** For `network`: the networks that the address does belong to. */
  readonly networks: readonly NetworkName[];

  constructor(problem: AddressProblem, message: string, networks: readonly NetworkName[] = []) {
    super(message);
    this.problem = problem;
    this.networks = networks;
  }
}

interface Decoded {
  readonly script: Uint8Array;
  readonly networks: readonly Network[];
}

const ALL_NETWORKS = Object.values(NETWORKS);
const mistyped = (): AddressError =>
  new AddressError("checksum", "the address has a bad checksum: a character is mistyped");
const malformed = (why: string): AddressError => new AddressError("format", why);

function decodeSegwit(text: string): Decoded {
  if (text !== text.toLowerCase() && text !== text.toUpperCase())
    throw malformed("the address mixes upper and lower case");
  const original = bech32.decodeUnsafe(text);
  const decoded = original || bech32m.decodeUnsafe(text);
  if (!decoded) throw mistyped();
  const [version, ...words] = decoded.words;
  const program = bech32.fromWordsUnsafe(words);
  if (!program || !(version <= 16) || program.length < 2 || program.length > 40) {
    throw malformed("the address does not hold a witness program");
  }
  if (version === 0 && program.length !== 20 && program.length !== 32)
    throw malformed("the address has the wrong length");
  if ((version === 0) !== Boolean(original)) {
    throw new AddressError("checksum", "the address has the wrong kind of checksum for its witness version");
  }
  const networks = ALL_NETWORKS.filter(({ prefixes }) => prefixes.bech32 === decoded.prefix);
  return { script: witnessProgramScript(version, program), networks };
}

function decodeBase58(text: string): Decoded {
  if (!/^[1-9A-HJ-NP-Za-km-z]{25,35}$/.test(text)) throw malformed("not a Bitcoin address");
  let payload: Uint8Array;
  try {
    payload = createBase58check(sha256).decode(text);
  } catch {
    throw mistyped();
  }
  if (payload.length !== 21) throw malformed("the address has the wrong length");
  const hash = payload.subarray(1);
  const asKeyHash = ALL_NETWORKS.filter(({ prefixes }) => prefixes.p2pkh === payload[0]);
  if (asKeyHash.length > 0) return { script: p2pkhScript(hash), networks: asKeyHash };
  const networks = ALL_NETWORKS.filter(({ prefixes }) => prefixes.p2sh === payload[0]);
  return { script: buildScript(Op.OP_HASH160, hash, Op.OP_EQUAL), networks };
}

/** The output script that an address stands for. Throws `AddressError`. */
export function scriptOfAddress(text: string, network: Network): Uint8Array {
  const { script, networks } = /^(bc|tb|bcrt)1/i.test(text) ? decodeSegwit(text) : decodeBase58(text);
  const names = networks.map(({ name }) => name);
  if (names.length === 0) throw malformed("not a Bitcoin address");
  if (!names.includes(network.name)) {
    throw new AddressError("network", `the address is for ${names.join(" or ")}, not ${network.name}`, names);
  }
  return script;
}
