import { portableHashing, portableSignatures, setHashing, setSignatures, toHex } from "@assay/core";
import { nativeHashing, nativeSignatures, wasmSignatures } from "@assay/core/native";

/** The vectors check one signature many times over, which the slower implementations cannot afford. */
function remembering(implementation) {
  const answers = new Map();
  const remembered = Object.entries(implementation).map(([name, check]) => [
    name,
    (...args) => {
      const key = [name, ...args.map((arg) => (typeof arg === "number" ? arg : toHex(arg)))].join();
      if (!answers.has(key)) answers.set(key, check(...args));
      return answers.get(key);
    },
  ]);
  return Object.fromEntries(remembered);
}

const IMPLEMENTATIONS = {
  native: () => [nativeHashing, nativeSignatures()],
  portable: () => [portableHashing, remembering(portableSignatures)],
  wasm: () => [nativeHashing, remembering(wasmSignatures())],
};

export const CRYPTO_NAMES = Object.keys(IMPLEMENTATIONS);

export function switchCrypto(name) {
  const [hashing, signatures] = IMPLEMENTATIONS[name]();
  setHashing(hashing);
  setSignatures(signatures);
}
