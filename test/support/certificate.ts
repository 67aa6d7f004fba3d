import { execFileSync } from "node:child_process";
import { join } from "node:path";

/** Writes a new self-signed certificate for localhost, and its key, into the folder. */
export function makeCertificate(folder) {
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const kind = "req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=localhost";
  execFileSync("openssl", [...kind.split(" "), "-out", cert, "-keyout", key], { stdio: "ignore" });
  return { cert, key, flags: ["--electrum-tls-cert", cert, "--electrum-tls-key", key, "--electrum-tls-port", "0"] };
}
