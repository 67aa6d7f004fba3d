import { NETWORKS } from "@assay/core";
import { expect, test } from "vitest";
import { parseSearch } from "./search-term.ts";

const TXID = "f4184fc596403b9d638783cf57adfe4c75c605f6356fbc91338530e9831e9e16";
const SEGWIT = "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4";
const LEGACY = "1A1zP1eP5QGefi2DMPTfTL5SLmv7DivfNa";
const KEY = "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798";
const WIF = "KwDiBf89QgGbjEhKnhXJuH7LrciVrZi3qYjgd9M7rFU73sVHnoWn";
const WORDS = "legal winner thank year wave sausage worth useful legal winner thank yellow".split(" ");
const inFours = (text) => text.match(/.{1,4}/g).join(" ");

const CASES = [
  [
    { kind: "height", height: 840_000 },
    [
      "840000",
      "840,000",
      " 840 000 ",
      "840.000",
      "#840000",
      "８４００００",
      "https://mempool.space/block/840000",
      "blockstream.info/block-height/840000?expand",
    ],
  ],
  [
    { kind: "hash", hash: TXID },
    [
      TXID.toUpperCase(),
      `“${TXID}”`,
      `\u200e${TXID}\r\n`,
      `0x${TXID}`,
      inFours(TXID),
      `https://mempool.space/tx/${TXID}#vout=0`,
      `<https://blockchair.com/bitcoin/transaction/${TXID}?from=1>`,
    ],
  ],
  [{ kind: "hash", hash: TXID, vout: 1 }, [`${TXID}:1`]],
  [
    { kind: "address", id: SEGWIT },
    [
      SEGWIT,
      SEGWIT.toUpperCase(),
      `B${SEGWIT.slice(1)}`,
      inFours(SEGWIT),
      `BITCOIN:${SEGWIT}?amount=1&label=a/b`,
      `bitcoin:?bc=${SEGWIT}`,
      `https://blockstream.info/address/${SEGWIT}`,
    ],
  ],
  [{ kind: "address", id: LEGACY }, [`'${LEGACY}',`, `bitcoin://${LEGACY}`]],
  [{ kind: "address", id: KEY }, [KEY.toUpperCase()]],
  [{ kind: "miss", why: "checksum" }, [`${SEGWIT.slice(0, -1)}5`, LEGACY.replace("zP", "zp")]],
  [{ kind: "miss", why: "mixed-case" }, [SEGWIT.replace("qw", "Qw")]],
  [{ kind: "miss", why: "test-address" }, ["tb1qw508d6qejxtdg4y5r3zarvary0c5xw7kxpjzsx"]],
  [{ kind: "miss", why: "hash-length" }, [TXID.slice(1)]],
  [{ kind: "miss", why: "empty" }, [" ", '""']],
  [{ kind: "miss", why: "format" }, ["satoshi", "-1", "1.5", "https://example.org/%zz", "\0"]],
  [
    { kind: "miss", why: "secret" },
    [
      WIF,
      `"${WIF}"`,
      WIF.slice(0, -1),
      inFours(WIF),
      `wpkh(xprv${"9s21ZrQH".repeat(13)}/0/*)`,
      "S6c56bnXQiBjk9mqSYE7ykVQ7NzrRy",
      WORDS.join(" "),
      WORDS.join(","),
      WORDS.map((word, i) => `${i + 1}. ${word}`).join("\n"),
      "あいこくしん\u3000".repeat(12),
    ],
  ],
];

test.each(CASES.flatMap(([term, texts]) => texts.map((text) => [text, term])))("reads %j", (text, term) => {
  expect(parseSearch(text, NETWORKS.mainnet)).toEqual(term);
});
