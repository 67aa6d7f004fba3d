/** `npm test`: installs and builds what is missing, then runs Vitest with the arguments given. */
import { spawnSync } from "node:child_process";
import { prepareCheckout, root } from "./checkout.js";

await prepareCheckout({ web: true });
const args = ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)];
process.exit(spawnSync(process.execPath, args, { cwd: root, stdio: "inherit" }).status ?? 1);
