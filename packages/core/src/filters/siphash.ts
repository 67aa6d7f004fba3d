import { readUint32 } from "../encoding/bytes.ts";

/** The four 64-bit words, each as its low half and then its high half: BigInts would cost twenty times as much. */
const state = new Uint32Array(8);
const INITIAL = [0x70736575, 0x736f6d65, 0x6e646f6d, 0x646f7261, 0x6e657261, 0x6c796765, 0x79746573, 0x74656462];
const word = new Uint8Array(8);

/** a += b, then b = (b <<< bits) ^ a. */
function mix(a: number, b: number, bits: number): void {
  const low = state[b];
  const high = state[b + 1];
  const sum = state[a] + low;
  state[a] = sum;
  state[a + 1] += high + (sum > 0xffffffff ? 1 : 0);
  state[b] = ((low << bits) | (high >>> (32 - bits))) ^ state[a];
  state[b + 1] = ((high << bits) | (low >>> (32 - bits))) ^ state[a + 1];
}

function swapHalves(a: number): void {
  const low = state[a];
  state[a] = state[a + 1];
  state[a + 1] = low;
}

function rounds(count: number): void {
  for (let i = 0; i < count; i++) {
    mix(0, 2, 13);
    swapHalves(0);
    mix(4, 6, 16);
    mix(0, 6, 21);
    mix(4, 2, 17);
    swapHalves(4);
  }
}

function absorb(bytes: Uint8Array, at: number): void {
  const low = readUint32(bytes, at);
  const high = readUint32(bytes, at + 4);
  state[6] ^= low;
  state[7] ^= high;
  rounds(2);
  state[0] ^= low;
  state[1] ^= high;
}

/** SipHash-2-4, keyed with the first 16 bytes of `key`. */
export function sipHash(key: Uint8Array, data: Uint8Array): bigint {
  for (let i = 0; i < 8; i++) state[i] = INITIAL[i] ^ readUint32(key, (i & 3) * 4);
  const whole = data.length & ~7;
  for (let at = 0; at < whole; at += 8) absorb(data, at);
  for (let i = 0; i < 7; i++) word[i] = whole + i < data.length ? data[whole + i] : 0;
  word[7] = data.length;
  absorb(word, 0);
  state[4] ^= 0xff;
  rounds(4);
  const low = (state[0] ^ state[2] ^ state[4] ^ state[6]) >>> 0;
  const high = (state[1] ^ state[3] ^ state[5] ^ state[7]) >>> 0;
  return (BigInt(high) << 32n) | BigInt(low);
}
