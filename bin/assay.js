#!/usr/bin/env node
import { existsSync } from "node:fs";

const [major, minor] = process.versions.node.split(".").map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Assay needs Node 20.19 or later, and this is ${process.versions.node}. Install a newer Node.`);
  process.exit(1);
}

// A checkout installs and builds whatever is missing or out of date. An installed package has no such script.
const checkout = new URL("../scripts/checkout.js", import.meta.url);
if (existsSync(checkout)) {
  const { prepareCheckout } = await import(checkout.href);
  const serves = process.argv.includes("start") || process.argv.includes("serve");
  await prepareCheckout({ web: serves && !process.argv.includes("--api-only") });
}
await import(new URL("../dist/assay.js", import.meta.url).href);
