/** BIP39, in English. */
import { HDKey } from "@scure/bip32";
import { entropyToMnemonic, mnemonicToSeedSync, validateMnemonic } from "@scure/bip39";
import { wordlist } from "@scure/bip39/wordlists/english.js";
import { UserError } from "../user-error.ts";

export const WORD_COUNTS: readonly number[] = [12, 15, 18, 21, 24];

/** Four bytes of entropy make three words. */
export function mnemonicOf(entropy: Uint8Array): string {
  return entropyToMnemonic(entropy, wordlist);
}

/** Forgives case, spacing, commas and numbering. A mistake is named by the word's position alone. */
export function parseMnemonic(text: string): string {
  const words = text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/(^|[\s,])\d{1,2}[.):]?(?=[\sa-z])/g, " ")
    .split(/[\s,]+/)
    .filter(Boolean);
  const unknown = words.flatMap((word, i) => (wordlist.includes(word) ? [] : [i + 1]));
  if (unknown.length > 0) {
    const which = unknown.length === 1 ? `Word ${unknown[0]} is` : `Words ${unknown.join(", ")} are`;
    throw new UserError(`${which} not in the English BIP39 word list. Check the spelling.`);
  }
  if (!WORD_COUNTS.includes(words.length)) {
    throw new UserError(`The mnemonic has ${words.length} words, but should have 12, 15, 18, 21 or 24.`);
  }
  const mnemonic = words.join(" ");
  if (!validateMnemonic(mnemonic, wordlist)) {
    throw new UserError("The mnemonic has a bad checksum: a word is wrong or out of order.");
  }
  return mnemonic;
}

export function masterNode(mnemonic: string, passphrase = ""): HDKey {
  return HDKey.fromMasterSeed(mnemonicToSeedSync(mnemonic, passphrase));
}
