const BASE58 = "[1-9A-HJ-NP-Za-km-z]";
const KEY_SHAPES = [
  `[59]${BASE58}{49,51}`, // WIF, uncompressed
  `[KLc]${BASE58}{50,52}`, // WIF, compressed
  `6P${BASE58}{56}`, // BIP38
  `S(${BASE58}{21}|${BASE58}{29})`, // Casascius mini key
  `[xyztuvYZUV]prv${BASE58}{20,}`, // BIP32 and SLIP-132
  "(ms|MS)1[0-9a-zA-Z]{45,}", // BIP93
];
const KEY = new RegExp(`(^|[^0-9A-Za-z])(${KEY_SHAPES.join("|")})($|[^0-9A-Za-z])`);
/** Perhaps with its number before it. */
const WORD = /^(\d{1,2}[.):])?[\p{L}\p{M}]+\.?$/u;
/** A phrase has twelve or more, but words that could be hex, such as "face", are not counted. */
const FEWEST_WORDS = 9;

/**
 * Whether text may hold a private key or a seed phrase. It goes by shape, so that a mistyped one is caught too.
 * A key in bare hex cannot be told from a txid.
 */
export function looksSecret(text: string): boolean {
  const words = text.split(/[\s,;+"'-]+/).filter((word) => WORD.test(word) && !/^[a-f]+$/i.test(word));
  return KEY.test(text) || words.length >= FEWEST_WORDS;
}

export const SECRET_WARNING =
  "That looks like a private key or a seed phrase. Whoever sees it can take your coins, so never type it into any website.";
