/** Signs a PSBT with one secret, trusting nothing in the PSBT that it can derive for itself. */
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { HDKey } from "@scure/bip32";
import { equalBytes, toHex } from "../encoding/bytes.ts";
import { Sighash, SignatureHasher } from "../script/sighash.ts";
import { p2pkScript, parseMultisig } from "../script/templates.ts";
import { UserError } from "../user-error.ts";
import type { AnyKey } from "./any-key.ts";
import { multisigScripts, singleKeyScripts } from "./descriptor.ts";
import { ADDRESS_KINDS, accountPath, deriveNode } from "./extended-key.ts";
import { HARDENED, type KeyOrigin, type Path } from "./path.ts";
import { type Psbt, spentOutputs, unsignedTransaction } from "./psbt.ts";
import { publicKeyOf } from "./single-key.ts";

type Fields = Pick<
  ReturnType<Psbt["getOutput"]>,
  "bip32Derivation" | "tapBip32Derivation" | "redeemScript" | "witnessScript"
>;

interface Claim extends KeyOrigin {
  readonly publicKey: Uint8Array;
}

interface HeldKey {
  readonly secret: Uint8Array;
  readonly publicKey: Uint8Array;
  /** From the signer's own key. */
  readonly path: Path;
}

/** How many accounts are tried for a PSBT built from a bare xpub, which names the account and not its master. */
const ACCOUNTS_TRIED = 10;
/** Change further out than this would be hard to find again, and so could be held to ransom. */
const MAX_CHANGE_INDEX = 100_000;

function claims({ bip32Derivation = [], tapBip32Derivation = [] }: Fields): Claim[] {
  return [
    ...bip32Derivation.map(([publicKey, origin]) => ({ publicKey, ...origin })),
    ...tapBip32Derivation.map(([publicKey, { der }]) => ({ publicKey, ...der })),
  ] as Claim[];
}

const isKey = (node: HDKey, claimed: Uint8Array): boolean =>
  equalBytes((node.publicKey as Uint8Array).slice(-claimed.length), claimed);

function paysSingleKey(script: Uint8Array, publicKey: Uint8Array): boolean {
  const kinds = publicKey.length === 33 ? ADDRESS_KINDS : (["pkh"] as const);
  const scripts = [p2pkScript(publicKey), ...kinds.map((kind) => singleKeyScripts(kind, publicKey).script)];
  return scripts.some((each) => equalBytes(each, script));
}

/** The multisig in the PSBT's fields, if `script` really pays to it. */
function multisigOf(script: Uint8Array, { witnessScript, redeemScript }: Fields): ReturnType<typeof parseMultisig> {
  const inner = witnessScript ?? redeemScript;
  const kinds = ["sh", "wsh", "sh-wsh"] as const;
  const pays = inner && kinds.some((kind) => equalBytes(multisigScripts(kind, inner).script, script));
  return pays ? parseMultisig(inner) : undefined;
}

export class Signer {
  private readonly psbt: Psbt;
  private readonly key: HDKey | HeldKey;
  private accounts: Map<number, Path> | undefined;
  /** For each input, the keys held that can sign it. */
  private readonly held: readonly HeldKey[][];
  private readonly scripts: readonly Uint8Array[];

  /** Throws unless the key can sign some input. */
  constructor(psbt: Psbt, key: AnyKey) {
    if ("publicKey" in key || ("node" in key && !key.node.privateKey)) {
      throw new UserError("That is a public key. Signing takes the mnemonic or the private key.");
    }
    this.psbt = psbt;
    this.key = "node" in key ? key.node : { secret: key.secret, publicKey: publicKeyOf(key), path: [] };
    this.scripts = spentOutputs(psbt).map(({ script }) => script);
    this.held = this.scripts.map((script, i) => {
      const input = psbt.getInput(i);
      if (input.finalScriptSig?.length || input.finalScriptWitness?.length) return [];
      const keys = this.keysFor(script, input);
      if (keys.length > 0 && (input.sighashType ?? Sighash.ALL) > Sighash.ALL) {
        throw new UserError(`Input ${i} asks for a signature that leaves part of the transaction open to change.`);
      }
      return keys;
    });
    if (psbt.isFinal) throw new UserError("The PSBT is already signed and finalized.");
    if (this.inputs.length === 0) {
      throw new UserError("This key can sign none of the inputs. Check the key, and a mnemonic's passphrase.");
    }
  }

  /** The inputs that `sign` will sign. */
  get inputs(): number[] {
    return this.held.flatMap((keys, i) => (keys.length > 0 ? [i] : []));
  }

  /** Whether an output returns to the wallet that the inputs come from: the same account, and the same cosigners. */
  isChange(script: Uint8Array, index: number): boolean {
    const output = this.psbt.getOutput(index);
    const policy = this.policyOf(script, output);
    const account = (path: Path): string => path.slice(0, -2).join();
    const findable = ({ path }: HeldKey): boolean => (path.at(-2) ?? 0) <= 1 && (path.at(-1) ?? 0) < MAX_CHANGE_INDEX;
    return this.keysFor(script, output)
      .filter(findable)
      .some(({ path }) =>
        this.inputs.some(
          (i) =>
            policy !== undefined &&
            policy === this.policyOf(this.scripts[i], this.psbt.getInput(i)) &&
            this.held[i].some((key) => account(key.path) === account(path)),
        ),
      );
  }

  /** A copy of the PSBT with our signatures added. */
  sign(): Psbt {
    const signed = this.psbt.clone();
    for (const [i, keys] of this.held.entries()) {
      for (const key of keys) {
        const { partialSig = [], tapKeySig, sighashType } = signed.getInput(i);
        if (tapKeySig || partialSig.some(([publicKey]) => equalBytes(publicKey, key.publicKey))) continue;
        try {
          if (key.publicKey.length === 65) this.signUncompressed(signed, i, key);
          else signed.signIdx(key.secret, i, sighashType === undefined ? undefined : [sighashType]);
        } catch {
          throw new UserError(`Input ${i} lacks a script or the transaction that it spends. Build the PSBT again.`);
        }
      }
    }
    return signed;
  }

  /** The library signs for compressed keys only, and paper wallets are older than those. */
  private signUncompressed(psbt: Psbt, index: number, { secret, publicKey }: HeldKey): void {
    const { redeemScript, nonWitnessUtxo } = psbt.getInput(index);
    if (!nonWitnessUtxo) throw new Error("a legacy signature does not commit to the amount");
    const hasher = new SignatureHasher(unsignedTransaction(psbt), spentOutputs(psbt));
    const hash = hasher.legacy(index, redeemScript ?? this.scripts[index], Sighash.ALL);
    const signature = Uint8Array.of(...secp256k1.sign(hash, secret, { prehash: false, format: "der" }), Sighash.ALL);
    psbt.updateInput(index, { partialSig: [[publicKey, signature]] }, true);
  }

  private keysFor(script: Uint8Array, fields: Fields): HeldKey[] {
    const { key } = this;
    const candidates = key instanceof HDKey ? claims(fields).flatMap((claim) => this.derive(key, claim)) : [key];
    const cosigners = multisigOf(script, fields)?.keys ?? [];
    return candidates.filter(
      ({ publicKey }) => paysSingleKey(script, publicKey) || cosigners.some((each) => equalBytes(each, publicKey)),
    );
  }

  private derive(root: HDKey, { publicKey, fingerprint, path: claimed }: Claim): HeldKey[] {
    let path: Path = claimed.slice(root.depth);
    if (fingerprint === root.fingerprint) path = claimed;
    else if (root.depth === 0) {
      const account = claimed.some((step) => step >= HARDENED)
        ? undefined
        : this.standardAccounts(root).get(fingerprint);
      if (!account) return [];
      path = [...account, ...claimed];
    }
    const node = deriveNode(root, path);
    if (!isKey(node, publicKey)) return [];
    return [{ secret: node.privateKey as Uint8Array, publicKey: node.publicKey as Uint8Array, path }];
  }

  private standardAccounts(root: HDKey): Map<number, Path> {
    this.accounts ??= new Map(
      ADDRESS_KINDS.flatMap((kind) => [accountPath(kind, true, 0), accountPath(kind, false, 0)]).flatMap((first) => {
        const coin = deriveNode(root, first.slice(0, 2));
        return Array.from({ length: ACCOUNTS_TRIED }, (_, i): [number, Path] => [
          coin.deriveChild(HARDENED + i).fingerprint,
          [...first.slice(0, 2), HARDENED + i],
        ]);
      }),
    );
    return this.accounts;
  }

  /** Who can spend a script: one key, or a threshold of the PSBT's extended keys. Undefined if that cannot be shown. */
  private policyOf(script: Uint8Array, fields: Fields): string | undefined {
    const multisig = multisigOf(script, fields);
    if (!multisig) return "single";
    const listed: [{ publicKey: Uint8Array; chainCode: Uint8Array }, KeyOrigin][] =
      Reflect.get(this.psbt, "global").xpub ?? [];
    const parents = multisig.keys.map((key) => {
      const claim = claims(fields).find(({ publicKey }) => equalBytes(publicKey, key));
      const parent = listed.find(([{ publicKey, chainCode }, origin]) => {
        const rest = claim?.path.slice(origin.path.length) ?? [];
        if (claim?.fingerprint !== origin.fingerprint || rest.length > 2) return false;
        if ((rest.at(-2) ?? 0) > 1 || (rest.at(-1) ?? 0) >= MAX_CHANGE_INDEX) return false;
        return isKey(deriveNode(new HDKey({ publicKey, chainCode }), rest), key);
      });
      return parent && toHex(parent[0].publicKey) + toHex(parent[0].chainCode);
    });
    return parents.includes(undefined) ? undefined : `${multisig.required} of ${parents.sort().join()}`;
  }
}
