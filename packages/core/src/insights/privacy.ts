import { equalBytes } from "../encoding/bytes.ts";
import { outputTotal, type TxOutput } from "../encoding/transaction.ts";
import { isUnspendable, scriptType } from "../script/templates.ts";
import { EXAMINED } from "./contracts.ts";
import { type Finding, fact, guess, numbered, type Subject } from "./finding.ts";
import { isKeyless, isTokenDust } from "./roles.ts";

function paysBack({ script }: TxOutput, prevouts: readonly TxOutput[]): boolean {
  return prevouts.some((prevout) => equalBytes(prevout.script, script));
}

function reuseFinding({ tx, prevouts, reused = [] }: Subject): Finding[] {
  const examined = tx.outputs.slice(0, EXAMINED);
  const found = new Set(reused);
  for (const { script } of prevouts) {
    for (let i = 0; i < examined.length; i++) if (equalBytes(examined[i].script, script)) found.add(i);
  }
  const outputs = [...examined.keys()].filter((index) => found.has(index) && !isKeyless(examined[index]));
  if (outputs.length === 0) return [];
  const what = outputs.length === 1 ? "an address that has" : "addresses that have";
  const sentence = `${numbered("Output", outputs)} went to ${what} been paid more than once, which lets anyone link those payments.`;
  return [fact("address-reuse", sentence, { outputs })];
}

/** The signs that `own`, and not `other`, returns to the sender. */
function signsOfChange(own: TxOutput, other: TxOutput, { tx, prevouts }: Subject): string[] {
  const likeInputs = ({ script }: TxOutput): boolean => {
    const type = scriptType(script);
    return prevouts.every((prevout) => scriptType(prevout.script) === type);
  };
  const isRound = ({ value }: TxOutput): boolean => value % 10_000 === 0;
  const smallest = prevouts.reduce((least, { value }) => Math.min(least, value), outputTotal(tx.outputs));
  const signs: [boolean, string][] = [
    [paysBack(own, prevouts) && !paysBack(other, prevouts), "It returns to an address that the inputs came from."],
    [
      likeInputs(own) && !likeInputs(other),
      "It has the same script type as the inputs, and the other output does not.",
    ],
    [!isRound(own) && isRound(other), "Only the other output is a round amount."],
    [
      prevouts.length > 1 && own.value < smallest && other.value >= smallest,
      "Were it the payment, one input would have been enough.",
    ],
  ];
  return signs.flatMap(([holds, text]) => (holds ? [text] : []));
}

/** Only for two spendable outputs, anchors aside, and only when no sign points the other way. */
function changeGuess({ tx, prevouts }: Subject): Finding[] {
  const subject = { tx, prevouts: prevouts.filter((prevout) => !isKeyless(prevout)) };
  const spendable = [...tx.outputs.entries()].filter(([, each]) => !isUnspendable(each.script) && !isKeyless(each));
  if (subject.prevouts.length === 0 || spendable.length !== 2) return [];
  const signs = spendable.map(([, own], i) => signsOfChange(own, spendable[1 - i][1], subject));
  const which = signs.findIndex((evidence, i) => evidence.length > 0 && signs[1 - i].length === 0);
  if (which < 0 || isTokenDust(spendable[which][1])) return [];
  const [index] = spendable[which];
  return [
    guess("change", `Output ${index} is likely the sender's change.`, { outputs: [index], evidence: signs[which] }),
  ];
}

export function privacyFindings(subject: Subject): Finding[] {
  return [...reuseFinding(subject), ...changeGuess(subject)];
}
