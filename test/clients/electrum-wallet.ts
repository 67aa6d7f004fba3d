import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { promisify } from "node:util";
import { eventually, scratchDir } from "../support/cli.ts";

/** The `electrum` on the PATH, restored from a seed, on regtest and talking to one server on loopback. */
export async function restoreElectrum(seed, server) {
  const dir = scratchDir();
  const home = join(dir.path, "regtest");
  const options = ["--regtest", "--dir", dir.path];
  mkdirSync(home);
  writeFileSync(join(home, "config"), JSON.stringify({ rpcuser: "test", rpcpassword: "test", auto_connect: false }));
  await promisify(execFile)("electrum", ["restore", seed, "--offline", ...options]).catch((cause) => {
    throw cause.code === "ENOENT" ? new Error("These tests need Electrum: apt-get install electrum") : cause;
  });
  const child = spawn("electrum", ["daemon", "--oneserver", "--server", server, ...options], { stdio: "ignore" });

  async function call(method, params = {}) {
    const asking = request({ socketPath: join(home, "daemon_rpc_socket"), method: "POST", auth: "test:test" });
    const [response] = await once(asking.end(JSON.stringify({ id: 1, method, params })), "response");
    const { result, error } = await json(response);
    if (error) throw new Error(`electrum ${method}: ${JSON.stringify(error)}`);
    return result;
  }
  async function close() {
    if (child.exitCode === null && child.kill("SIGKILL")) await once(child, "exit");
    dir.remove();
  }
  await eventually(() => {
    if (child.exitCode !== null) throw new Error(`electrum exited with ${child.exitCode}`);
    return call("load_wallet").catch(() => false);
  }, "Electrum's daemon");
  return { call, close, [Symbol.asyncDispose]: close };
}
