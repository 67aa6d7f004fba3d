import { ripemd160 as nobleRipemd160, sha1 as nobleSha1 } from "@noble/hashes/legacy.js";
import { sha256 as nobleSha256 } from "@noble/hashes/sha2.js";
import { utf8 } from "../encoding/bytes.ts";

export interface Hashing {
  sha256(data: Uint8Array): Uint8Array;
  /** The hash of the parts joined, without joining large ones. */
  sha256Parts(parts: readonly Uint8Array[]): Uint8Array;
  /** The hash of that hash. */
  hash256Parts(parts: readonly Uint8Array[]): Uint8Array;
  ripemd160(data: Uint8Array): Uint8Array;
}

export const portableHashing: Hashing = {
  sha256: (data) => nobleSha256(data),
  sha256Parts(parts) {
    const state = nobleSha256.create();
    for (const part of parts) state.update(part);
    return state.digest();
  },
  hash256Parts: (parts) => nobleSha256(portableHashing.sha256Parts(parts)),
  ripemd160: (data) => nobleRipemd160(data),
};

let active = portableHashing;

/** Chooses the implementation for this thread. All give the same results. */
export function setHashing(hashing: Hashing): void {
  active = hashing;
}

export function sha256(data: Uint8Array): Uint8Array {
  return active.sha256(data);
}

export function hash256(data: Uint8Array): Uint8Array {
  return active.hash256Parts([data]);
}

export function hash256Parts(parts: readonly Uint8Array[]): Uint8Array {
  return active.hash256Parts(parts);
}

export function ripemd160(data: Uint8Array): Uint8Array {
  return active.ripemd160(data);
}

export function hash160(data: Uint8Array): Uint8Array {
  return active.ripemd160(active.sha256(data));
}

export function sha1(data: Uint8Array): Uint8Array {
  return nobleSha1(data);
}

const tagHashes = new Map<string, Uint8Array>();

/** BIP340. */
export function taggedHash(tag: string, ...parts: Uint8Array[]): Uint8Array {
  let tagHash = tagHashes.get(tag);
  if (!tagHash) {
    tagHash = nobleSha256(utf8(tag));
    tagHashes.set(tag, tagHash);
  }
  return active.sha256Parts([tagHash, tagHash, ...parts]);
}
