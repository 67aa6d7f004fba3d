"use client";

import { NETWORKS, type NetworkName } from "@assay/core/consensus/networks";
import { UserError } from "@assay/core/user-error";
import type { AddressKind } from "@assay/core/wallet/extended-key";
import { MAX_GAP_LIMIT } from "@assay/core/wallet/ledger";
import { parseWallet, SecretGivenError } from "@assay/core/wallet/read-wallet";
import { DEFAULT_GAP_LIMIT, type Wallet } from "@assay/core/wallet/wallet";
import { type DragEvent, type ReactNode, useEffect, useState } from "react";
import { Card } from "../../components/ui.tsx";
import { BlockSeconds, NoFeeAdvice } from "./fee-rate.tsx";
import { useAttempt } from "./use-attempt.tsx";
import { WalletView } from "./wallet-view.tsx";

/** The tab keeps the wallet, so that it is still there after a look at one of its transactions. */
const STORAGE_KEY = "wallet";
/** An Electrum wallet's file holds its transactions too. */
const LARGEST_FILE = 50_000_000;

/** Browsers that block storage throw on any use of it, and the page works without. */
function stored(use: (storage: Storage) => unknown): void {
  try {
    use(sessionStorage);
  } catch {}
}

interface WatchFormProps {
  readonly blockSeconds: number;
  readonly networkName: NetworkName;
  /** The descriptor of the demo's wallet. */
  readonly sample: string | undefined;
  /** What the server cannot see now, if anything. */
  readonly blindSpot: string | undefined;
}

/** No field has a name, so even a form sent before the scripts load carries nothing. */
export function WatchForm({ networkName, sample, blindSpot, blockSeconds }: WatchFormProps): ReactNode {
  const network = NETWORKS[networkName];
  const [text, setText] = useState("");
  const [kind, setKind] = useState("");
  const [gapLimit, setGapLimit] = useState(String(DEFAULT_GAP_LIMIT));
  const [wallet, setWallet] = useState<Wallet>();
  const { problem, run, onSubmit } = useAttempt();

  useEffect(() => {
    if (sample && new URLSearchParams(location.search).has("sample")) return setWallet(parseWallet(sample, network));
    stored((storage) => {
      const saved = JSON.parse(storage.getItem(STORAGE_KEY) ?? "");
      setWallet({
        ...parseWallet(saved.descriptors.join("\n"), network),
        format: saved.format,
        notes: saved.notes ?? [],
      });
      setGapLimit(saved.gapLimit);
    });
  }, [network, sample]);

  function watch(source: string | Uint8Array): void {
    try {
      const parsed = parseWallet(source, network, (kind as AddressKind) || undefined);
      const { descriptors, format, notes } = parsed;
      setWallet(parsed);
      stored((storage) => storage.setItem(STORAGE_KEY, JSON.stringify({ descriptors, format, notes, gapLimit })));
    } catch (error) {
      if (error instanceof SecretGivenError) setText("");
      throw error;
    }
  }

  function open(file: File | undefined): void {
    if (!file) return;
    void run(async () => {
      if (file.size > LARGEST_FILE) throw new UserError("That file is far too large to be a wallet's export.");
      watch(new Uint8Array(await file.arrayBuffer()));
    });
  }

  function onDrop(event: DragEvent): void {
    if (event.dataTransfer.files.length === 0) return;
    event.preventDefault();
    open(event.dataTransfer.files[0]);
  }

  function forget(): void {
    stored((storage) => storage.removeItem(STORAGE_KEY));
    setWallet(undefined);
    setText("");
  }

  if (wallet) {
    return (
      <NoFeeAdvice value={blindSpot}>
        <BlockSeconds value={blockSeconds}>
          <WalletView wallet={wallet} gapLimit={Number(gapLimit)} blindSpot={blindSpot} onForget={forget} />
        </BlockSeconds>
      </NoFeeAdvice>
    );
  }
  return (
    <Card>
      <form
        className="stack needs-script"
        onSubmit={onSubmit(() => watch(text))}
        onDragOver={(event) => event.preventDefault()}
        onDrop={onDrop}
      >
        <label className="field">
          <span>Extended public key or descriptor, addresses, or a wallet's export</span>
          <textarea
            className="mono"
            rows={4}
            value={text}
            onChange={({ target }) => setText(target.value)}
            placeholder={`wpkh([d34db33f/84h/${networkName === "mainnet" ? "0h/0h]xpub" : "1h/0h]tpub"}…/<0;1>/*)`}
            spellCheck={false}
            autoComplete="off"
            autoCapitalize="off"
          />
        </label>
        <label className="field file">
          <span>
            Or drop or choose its file: Bitcoin Core, Sparrow, Specter, Coldcard, Caravan, Electrum, BlueWallet, BSMS
          </span>
          <input
            type="file"
            onChange={({ target }) => {
              open(target.files?.[0]);
              target.value = "";
            }}
          />
        </label>
        <div className="fields">
          <label className="field">
            <span>Address type, for a bare key</span>
            <select value={kind} onChange={({ target }) => setKind(target.value)}>
              <option value="">As its prefix says</option>
              <option value="wpkh">Native segwit</option>
              <option value="tr">Taproot</option>
              <option value="sh-wpkh">Nested segwit</option>
              <option value="pkh">Legacy</option>
            </select>
          </label>
          <label className="field">
            <span>Gap limit</span>
            <input
              type="number"
              required
              min={1}
              max={MAX_GAP_LIMIT}
              value={gapLimit}
              onChange={({ target }) => setGapLimit(target.value)}
            />
          </label>
          <button type="submit" className="button primary">
            Watch
          </button>
          {sample && (
            <button type="button" className="button" onClick={() => run(() => watch(sample))}>
              Try a sample wallet
            </button>
          )}
        </div>
        {problem}
        <p className="muted small">
          Never type a mnemonic or a private key into a website. To make a wallet offline, run{" "}
          <code>assay keys new --network {networkName}</code> and paste one of its descriptors here.
        </p>
      </form>
    </Card>
  );
}
