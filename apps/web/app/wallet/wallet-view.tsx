import { formatPaymentUri } from "@assay/core/payments/uri";
import type { Wallet } from "@assay/core/wallet/wallet";
import { type ReactNode, useCallback, useEffect, useRef, useState } from "react";
import { Amount } from "../../components/amount.tsx";
import { Hash } from "../../components/hash.tsx";
import { Qr } from "../../components/qr.tsx";
import { Card, Fact, Loading } from "../../components/ui.tsx";
import { count } from "../../lib/format.ts";
import { type HistoryCache, loadWallet, type WalletState } from "./load.ts";
import { Spend } from "./spend.tsx";
import { Coins, History } from "./tables.tsx";
import { useAttempt } from "./use-attempt.tsx";

/** As many as one event stream takes without its URL growing too long. A block refreshes the rest. */
const WATCHED_ADDRESSES = 60;

function useWalletState(wallet: Wallet, gapLimit: number): { state?: WalletState; problem: ReactNode; reload(): void } {
  const [state, setState] = useState<WalletState>();
  const { problem, run } = useAttempt();
  const loads = useRef({ running: false, again: false, cache: new Map() as HistoryCache });
  const refresh = useCallback(async (): Promise<void> => {
    const { current } = loads;
    current.again = true;
    if (current.running) return;
    current.running = true;
    while (current.again) {
      current.again = false;
      await run(async () => setState(await loadWallet(wallet, gapLimit, current.cache)));
    }
    current.running = false;
  }, [wallet, gapLimit, run]);
  const reload = useCallback((): void => {
    loads.current.cache = new Map();
    void refresh();
  }, [refresh]);
  useEffect(reload, [reload]);

  const owners = state ? [...state.next, ...state.coins.map(({ owner }) => owner)] : [];
  const watched = [...new Set(owners.map(({ address }) => address))].slice(0, WATCHED_ADDRESSES).sort().join();
  useEffect(() => {
    if (!watched) return;
    const events = new EventSource(`/api/v1/events?addresses=${watched}`);
    // Opening counts too, for what happened while no stream was open.
    for (const name of ["open", "block", "address"]) events.addEventListener(name, refresh);
    for (const name of ["reorg", "reset"]) events.addEventListener(name, reload);
    return () => events.close();
  }, [watched, refresh, reload]);
  return { state, problem, reload };
}

function Receive({ state: { next, used } }: { state: WalletState }): ReactNode {
  const { address, index } = next[0];
  const reused = used.some((each) => each.address === address);
  return (
    <Card title="Receive" id="receive">
      <div className="beside-qr">
        <Qr text={formatPaymentUri({ address })} label="QR code of the address" />
        <div className="stack">
          <p className="muted">
            {reused ? "The descriptor's only address" : `The next unused address, number ${index}`}
          </p>
          <Hash value={address} full />
          <p>
            <a className="button" href={`/pay?address=${address}`}>
              Request a payment
            </a>
          </p>
        </div>
      </div>
    </Card>
  );
}

interface WalletViewProps {
  readonly wallet: Wallet;
  readonly gapLimit: number;
  onForget(): void;
}

export function WalletView({ wallet, gapLimit, onForget }: WalletViewProps): ReactNode {
  const { state, problem, reload } = useWalletState(wallet, gapLimit);
  return (
    <div className="stack">
      {problem}
      {!state && !problem && <Loading>Deriving addresses and looking them up…</Loading>}
      {state && (
        <dl className="stats">
          <Fact label="Confirmed balance">
            <Amount sats={state.confirmed} trim />
          </Fact>
          <Fact label="Unconfirmed">
            <Amount sats={state.pending} signed trim />
          </Fact>
          <Fact label="Coins">{count(state.coins.length)}</Fact>
          <Fact label="Addresses used">{count(state.used.length)}</Fact>
        </dl>
      )}
      <div className="grid">
        {state && <Receive state={state} />}
        <Card title="Watching">
          {wallet.descriptors.map((descriptor) => (
            <p key={descriptor} className="mono small wrapped">
              {descriptor}
            </p>
          ))}
          {state?.used.length === 0 && (
            <p className="muted small">
              None of its first {gapLimit} addresses has been used. If you expected coins, try another address type or a
              larger gap limit.
            </p>
          )}
          <div className="row">
            <button type="button" className="button" onClick={reload}>
              Refresh
            </button>
            <button type="button" className="button" onClick={onForget}>
              Forget this wallet
            </button>
          </div>
        </Card>
      </div>
      {state && state.history.length > 0 && (
        <>
          <Spend wallet={wallet} state={state} onBroadcast={reload} />
          <History history={state.history} />
          <Coins coins={state.coins} />
        </>
      )}
    </div>
  );
}
