import type { TxInput } from "../encoding/transaction.ts";
import { lastPush } from "../script/instructions.ts";
import { annexOf, TAPSCRIPT_LEAF_VERSION } from "../script/taproot.ts";
import { isP2sh, scriptType, witnessVersion } from "../script/templates.ts";
import type { MultisigKeys } from "./finding.ts";

/** The script that holds an input's real conditions, under any wrapping. Undefined for a plain spend by key. */
export function spendScript(
  input: TxInput,
  locking: Uint8Array,
): { form: MultisigKeys["form"]; script: Uint8Array } | undefined {
  const { witness } = input;
  const inner = isP2sh(locking) ? lastPush(input.script) : locking;
  if (!inner) return undefined;
  if (witnessVersion(inner) < 0) return { form: inner === locking ? "bare" : "P2SH", script: inner };
  if (scriptType(inner) === "witness_v0_scripthash" && witness.length > 0)
    return { form: "P2WSH", script: witness[witness.length - 1] };
  const count = witness.length - (annexOf(witness) ? 1 : 0);
  const isLeaf =
    scriptType(locking) === "witness_v1_taproot" &&
    count >= 2 &&
    (witness[count - 1][0] & 0xfe) === TAPSCRIPT_LEAF_VERSION;
  return isLeaf ? { form: "tapscript", script: witness[count - 2] } : undefined;
}
