import { scriptOfAddress } from "@assay/core/address/decode";
import { NETWORKS, type NetworkName } from "@assay/core/consensus/networks";
import { equalBytes } from "@assay/core/encoding/bytes";
import { outputTotal } from "@assay/core/encoding/transaction";
import type { Payment } from "@assay/core/payments/status";
import { parseProofBundle, verifyProofBundle } from "@assay/core/proof/bundle";
import { type ReactNode, useEffect, useState } from "react";
import { Badge } from "../../components/ui.tsx";
import { plural } from "../../lib/format.ts";
import { askJson } from "../wallet/server.ts";

interface ProofCheckProps {
  readonly payment: Payment;
  readonly address: string;
  readonly networkName: NetworkName;
  /** How many confirmations are worth proving. */
  readonly depth: number;
}

/** Checks that the transaction is in a block, how deep, and that it pays this address what the server says. */
export function ProofCheck({ payment, address, networkName, depth }: ProofCheckProps): ReactNode {
  const [verdict, setVerdict] = useState<ReactNode>("Checking…");
  const { txid, value } = payment;
  const above = Math.min(payment.confirmations, depth) - 1;
  useEffect(() => {
    let wanted = true;
    const network = NETWORKS[networkName];
    function check(json: unknown): ReactNode {
      try {
        const bundle = parseProofBundle(json);
        const { confirmations } = verifyProofBundle(bundle, { txid, network });
        const script = scriptOfAddress(address, network);
        const paid = outputTotal(bundle.tx.outputs.filter((output) => equalBytes(output.script, script)));
        if (paid < value) return <Badge tone="bad">False: the transaction pays less</Badge>;
        return <Badge tone="good">Proved in your browser, {plural(confirmations, "block")} deep</Badge>;
      } catch (error) {
        return <Badge tone="bad">False: {(error as Error).message}</Badge>;
      }
    }
    askJson(`/api/v1/tx/${txid}/proof?headers=${above}`)
      .then(check, () => <Badge tone="warn">The proof could not be fetched</Badge>)
      .then((result) => wanted && setVerdict(result));
    return () => {
      wanted = false;
    };
  }, [txid, value, above, address, networkName]);
  return (
    <>
      {verdict} <a href={`/tx/${txid}/proof`}>See the proof</a>
    </>
  );
}
