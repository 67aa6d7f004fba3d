import {
  addressOf,
  isUnspendable,
  type Network,
  parseMultisig,
  parseP2pk,
  scriptHashOf,
  scriptType,
  toHex,
} from "@assay/core";
import { asText, opReturnData } from "@assay/core/display/text";
import type { ReactNode } from "react";
import { plural, shortHash } from "../../lib/format.ts";
import { SCRIPT_NAMES } from "../../lib/tx-words.ts";
import { ChainText } from "../chain-text.tsx";
import { Hash } from "../hash.tsx";

const LONGEST_MESSAGE = 400;

/** An address, or else the public key, which is how `/address/…` names the script. */
function nameOf(script: Uint8Array, network: Network): string | undefined {
  const key = parseP2pk(script);
  return key ? toHex(key) : addressOf(script, network);
}

export function payeeLabel(script: Uint8Array, network: Network): string {
  return shortHash(nameOf(script, network) ?? "") || SCRIPT_NAMES[scriptType(script)];
}

/** Whom an output script pays. */
export function Payee({ script, network }: { script: Uint8Array; network: Network }): ReactNode {
  const data = opReturnData(script);
  if (data) {
    const text = asText(data);
    if (text) return <ChainText text={text.length > LONGEST_MESSAGE ? `${text.slice(0, LONGEST_MESSAGE)}…` : text} />;
    const commitment = toHex(data.subarray(0, 4)) === "aa21a9ed";
    return (
      <span className="muted">{commitment ? "Witness commitment" : `${plural(data.length, "byte")} of data`}</span>
    );
  }
  if (isUnspendable(script)) return <span className="muted">Unspendable script</span>;
  const name = nameOf(script, network);
  if (name) return <Hash value={name} href={`/address/${name}`} full={name.length < 66} />;
  const multisig = parseMultisig(script);
  const label = multisig ? `${multisig.required} of ${multisig.keys.length} keys` : "Script with no address";
  return <a href={`/address/${scriptHashOf(script)}`}>{label}</a>;
}
