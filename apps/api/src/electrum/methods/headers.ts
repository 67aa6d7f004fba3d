import { HEADER_SIZE } from "@assay/core";
import { headerRun } from "@assay/db/read/header-runs";
import { ErrorCode, RpcError } from "../json-rpc.ts";
import { optional, wholeNumber } from "../params.ts";
import { type Method, method } from "./method.ts";
import { speaks } from "./server.ts";

const MOST_HEADERS = 2016;

function headerHex(header: Buffer | undefined, height: number): string {
  if (!header?.length) throw new RpcError(ErrorCode.badRequest, `height ${height} out of range`);
  return header.toString("hex");
}

export const HEADER_METHODS: Record<string, Method> = {
  "blockchain.headers.subscribe": method({}, (_, { subscriptions }) => {
    return () => subscriptions.followTip();
  }),
  "blockchain.block.header": method(
    { height: wholeNumber, cp_height: optional(wholeNumber, 0) },
    ({ height, cp_height }, { lookups, services }) => {
      if (cp_height === 0) return lookups.headers.ask(height, (header) => headerHex(header, height));
      return async () => {
        const { run, proof } = await services.headerProofs.read(height, 1, cp_height);
        return { header: headerHex(run, height), ...proof };
      };
    },
  ),
  "blockchain.block.headers": method(
    { start_height: wholeNumber, count: wholeNumber, cp_height: optional(wholeNumber, 0) },
    ({ start_height, count: wanted, cp_height }, caller) =>
      async () => {
        const { pool, headerProofs } = caller.services;
        const most = Math.min(wanted, MOST_HEADERS);
        const { run, proof } = cp_height
          ? await headerProofs.read(start_height, most, cp_height)
          : { run: await headerRun(pool, start_height, most), proof: undefined };
        const count = run.length / HEADER_SIZE;
        const at = (_: unknown, i: number): string => run.toString("hex", i * HEADER_SIZE, (i + 1) * HEADER_SIZE);
        const form = speaks(caller, 1, 6)
          ? { headers: Array.from({ length: count }, at) }
          : { hex: run.toString("hex") };
        return { count, ...form, max: MOST_HEADERS, ...proof };
      },
  ),
};
