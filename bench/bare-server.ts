/** The yardstick for the API: an HTTP handler that does one primary-key query and nothing else. */
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createPool } from "@assay/db/read";

const pool = createPool(process.env.ASSAY_DATABASE_URL ?? "");
const server = createServer(async (request, response) => {
  const [row] = await pool`select fee, weight from transactions where id = ${Number(request.url?.slice(1))}`;
  response.end(JSON.stringify(row));
});
server.listen(0, "127.0.0.1", () =>
  console.log(JSON.stringify({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` })),
);
