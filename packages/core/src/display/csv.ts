/** CSV as RFC 4180 has it, safe to open in a spreadsheet. */
export type CsvValue = string | number | bigint | boolean | null | undefined;

const PLAIN_NUMBER = /^-?\d+(\.\d+)?$/;
/** What a spreadsheet takes for a formula, in full-width form and behind blanks too. */
const FORMULA_START = /^([\t\r\n]|[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠])/u;
/** Where lists are split at semicolons or tabs, a quoted cell can still be cut there, and the rest read as a formula. */
const FORMULA_INSIDE = /([;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])/g;

/** Text that would run as a formula gets an apostrophe before it. Numbers, negative ones too, stay numbers. */
export function csvCell(value: CsvValue): string {
  if (typeof value !== "string") return String(value ?? "");
  if (PLAIN_NUMBER.test(value)) return value;
  const inert = value.replace(FORMULA_INSIDE, "$1'");
  const text = FORMULA_START.test(value) ? `'${inert}` : inert;
  return text === "" || /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One line, with its CRLF. */
export function csvRow(values: readonly CsvValue[]): string {
  return `${values.map(csvCell).join(",")}\r\n`;
}
