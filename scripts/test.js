/** `npm test`: installs and builds what is missing, then runs Vitest with the arguments given. */
import { spawnSync } from "node:child_process";
import { prepareCheckout, root } from "./checkout.js";

const SYSTEM_POSTGRES = "--system-postgres";

await prepareCheckout({ web: true });
const given = process.argv.slice(2);
const env = { ...process.env, ...(given.includes(SYSTEM_POSTGRES) && { ASSAY_TEST_SYSTEM_POSTGRES: "1" }) };
const args = ["node_modules/vitest/vitest.mjs", "run", ...given.filter((arg) => arg !== SYSTEM_POSTGRES)];
process.exit(spawnSync(process.execPath, args, { cwd: root, env, stdio: "inherit" }).status ?? 1);
