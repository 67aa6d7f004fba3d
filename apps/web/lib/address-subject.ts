import {
  AddressError,
  fromHex,
  isHash,
  isPublicKeyShape,
  type Network,
  p2pkScript,
  parseScriptHash,
  type ScriptHash,
  scriptHashOf,
  scriptOfAddress,
} from "@assay/core";

/** What `/address/…` is about. A script hash alone does not reveal its script. */
export interface Subject {
  readonly hash: ScriptHash;
  readonly script: Uint8Array | undefined;
}

/** From an address, a public key (its pay-to-pubkey script) or a script hash. */
export function subjectOf(id: string, network: Network): Subject | undefined {
  if (isHash(id)) return { hash: parseScriptHash(id), script: undefined };
  const key = /^([0-9a-f]{2})+$/i.test(id) && fromHex(id);
  try {
    const script = key && isPublicKeyShape(key) ? p2pkScript(key) : scriptOfAddress(id, network);
    return { hash: scriptHashOf(script), script };
  } catch (error) {
    if (error instanceof AddressError) return undefined;
    throw error;
  }
}
