/** Arguments, by position or by name, read as leniently as ElectrumX reads them. */
import { DecodeError, decodeTransaction, fromHex, isHash, type Transaction, type Txid } from "@assay/core";
import { ErrorCode, type Params, RpcError } from "./json-rpc.ts";

export type Parser<Value> = (value: unknown, name: string) => Value;

function refuse(value: unknown, name: string, wanted: string): never {
  throw value === undefined
    ? new RpcError(ErrorCode.invalidParams, `${name} is missing`)
    : new RpcError(ErrorCode.badRequest, `${name} should be ${wanted}`);
}

export const anything: Parser<unknown> = (value) => value;

export const wholeNumber: Parser<number> = (value, name) => {
  const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  const fits = typeof number === "number" && Number.isInteger(number) && number >= 0 && number < 2 ** 32;
  return fits ? number : refuse(value, name, "a non-negative integer below 2^32");
};

export const boolean: Parser<boolean> = (value, name) =>
  typeof value === "boolean" || value === 0 || value === 1 ? Boolean(value) : refuse(value, name, "a boolean");

/** In the case that the client wrote it, since notifications must repeat it. */
export const hash: Parser<string> = (value, name) =>
  typeof value === "string" && isHash(value) ? value : refuse(value, name, "64 hexadecimal digits");

export const txid: Parser<Txid> = (value, name) => hash(value, name).toLowerCase() as Txid;

/** Hex digits, of any number. */
export const digits: Parser<string> = (value, name) =>
  typeof value === "string" && /^[0-9a-f]*$/i.test(value) ? value : refuse(value, name, "hexadecimal digits");

export const script: Parser<Uint8Array> = (value, name) =>
  digits(value, name).length % 2 === 0 ? fromHex(value as string) : refuse(value, name, "a script in hexadecimal");

export const transaction: Parser<Transaction> = (value, name) => {
  if (typeof value !== "string") return refuse(value, name, "a transaction in hexadecimal");
  try {
    return decodeTransaction(fromHex(value));
  } catch (error) {
    if (error instanceof DecodeError) throw new RpcError(ErrorCode.badRequest, `TX decode failed: ${error.message}`);
    throw error;
  }
};

export function optional<Value, Fallback>(parse: Parser<Value>, fallback: Fallback): Parser<Value | Fallback> {
  return (value, name) => (value === undefined || value === null ? fallback : parse(value, name));
}

export function listOf<Value>(parse: Parser<Value>, most: number): Parser<Value[]> {
  return (value, name) =>
    Array.isArray(value) && value.length >= 1 && value.length <= most
      ? value.map((item) => parse(item, `each of ${name}`))
      : refuse(value, name, `a list of 1 to ${most} items`);
}

/** In any case. */
export function oneOf(...choices: string[]): Parser<string> {
  return (value, name) =>
    choices.find((choice) => typeof value === "string" && choice === value.toLowerCase()) ??
    refuse(value, name, `one of ${choices.join(", ")}`);
}

export type Signature<Args> = { readonly [Name in keyof Args]: Parser<Args[Name]> };

export function parseParams<Args>(signature: Signature<Args>, params: Params, ignoreExtra: boolean): Args {
  const names = Object.keys(signature);
  const byName = !Array.isArray(params);
  const extra = byName
    ? Object.keys(params).some((name) => !Object.hasOwn(signature, name))
    : params.length > names.length;
  if (extra && !ignoreExtra) {
    const listed = names.join(", ");
    throw new RpcError(ErrorCode.invalidParams, listed ? `the only arguments are ${listed}` : "it takes no arguments");
  }
  const args: Record<string, unknown> = {};
  for (const [index, name] of names.entries()) {
    args[name] = signature[name as keyof Args](Reflect.get(params, byName ? name : index), name);
  }
  return args as Args;
}
