/** Reads secrets and answers. Prompts go to standard error, and nothing typed is written back. */
import { openSync } from "node:fs";
import { createInterface } from "node:readline/promises";
import { addAbortSignal, Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { ReadStream } from "node:tty";
import { UserError } from "@assay/core";
import { type AnyKey, looksLikeMnemonic, parseAnyKey } from "@assay/core/wallet/index";

async function ask(input: ReadStream, question: string, hidden: boolean, signal: AbortSignal): Promise<string> {
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  // This turns the terminal's echo off, so it must come before the question.
  const lines = createInterface({ input, output, terminal: true, historySize: 0 });
  if (hidden) process.stderr.write(question);
  try {
    return await lines.question(hidden ? "" : question, { signal });
  } catch {
    throw new UserError("Stopped.");
  } finally {
    lines.close();
    if (hidden) process.stderr.write("\n");
  }
}

/** PowerShell and Notepad save text as UTF-16. A wrong guess would turn a passphrase into another wallet's. */
async function pipedLines(signal: AbortSignal): Promise<string[]> {
  const bytes = await buffer(addAbortSignal(signal, process.stdin));
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.subarray(0, 2).toString("hex")] ?? "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return text.replace(/[\r\n]+$/, "").split(/\r\n|\r|\n/);
  } catch {
    throw new UserError("Standard input is not UTF-8 text. Save it as UTF-8.");
  }
}

/** When standard input is a pipe, a passphrase is its last line. */
export async function readKey(withPassphrase: boolean, signal: AbortSignal): Promise<AnyKey> {
  if (process.stdin.isTTY) {
    const text = await ask(process.stdin, "Mnemonic or key (hidden): ", true, signal);
    const key = parseAnyKey(text);
    return withPassphrase ? parseAnyKey(text, await ask(process.stdin, "Passphrase (hidden): ", true, signal)) : key;
  }
  const lines = await pipedLines(signal);
  if (withPassphrase && lines.length < 2) {
    throw new UserError("With --passphrase, give the mnemonic and then the passphrase on a line of its own.");
  }
  if (!withPassphrase && lines.length === 2 && looksLikeMnemonic(lines[0]) && lines[0].split(" ").length >= 12) {
    if (lines[1].trim().split(" ").length !== 12) {
      throw new UserError("A line follows the mnemonic. If it is a passphrase, add --passphrase.");
    }
  }
  const passphrase = withPassphrase ? lines.pop() : "";
  return parseAnyKey(lines.join("\n"), passphrase);
}

/** Asked twice on a terminal, since a typo here makes a wallet that cannot be found again. */
export async function readNewPassphrase(signal: AbortSignal): Promise<string> {
  const lines = process.stdin.isTTY
    ? [await ask(process.stdin, "Passphrase (hidden): ", true, signal)]
    : await pipedLines(signal);
  if (lines.length > 1 || !lines[0]) throw new UserError("With --passphrase, give a passphrase of one line.");
  if (process.stdin.isTTY && lines[0] !== (await ask(process.stdin, "Again: ", true, signal))) {
    throw new UserError("The two passphrases differ. Nothing was made.");
  }
  return lines[0];
}

function terminal(): ReadStream | undefined {
  if (process.stdin.isTTY) return process.stdin;
  try {
    return process.stderr.isTTY ? new ReadStream(openSync("/dev/tty", "r")) : undefined;
  } catch {
    return undefined;
  }
}

/** Asks on the terminal, even if the secret came through a pipe. */
export async function confirm(question: string, signal: AbortSignal): Promise<boolean> {
  const input = terminal();
  if (!input) throw new UserError("Nothing was signed: there is no terminal to ask on. To sign unasked, add --yes.");
  return /^y(es)?$/i.test((await ask(input, `${question} [y/N] `, false, signal)).trim());
}
