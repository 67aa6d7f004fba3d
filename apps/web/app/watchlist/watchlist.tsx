"use client";

import { type ReactNode, useEffect, useState } from "react";
import { Amount } from "../../components/amount.tsx";
import { Hash } from "../../components/hash.tsx";
import { BACKGROUND_MILLISECONDS } from "../../components/live.tsx";
import { Wait } from "../../components/queue/wait.tsx";
import { Badge, Card, Empty, Notice, PageHead, type Tone } from "../../components/ui.tsx";
import { NotifyButton } from "../../components/watch.tsx";
import { useWatchlist } from "../../lib/use-watchlist.ts";
import { askStates, MOST_WATCHED, type Watched, type WatchedState } from "../../lib/watchlist.ts";

const TONES: Readonly<Record<string, Tone>> = {
  Pending: "warn",
  "Sped up": "info",
  Confirmed: "good",
  "Sped up and confirmed": "good",
  Replaced: "bad",
};

function useStates(list: readonly Watched[]): { states: readonly WatchedState[]; failed: boolean } {
  const [answer, setAnswer] = useState({ states: [] as readonly WatchedState[], failed: false });
  const paths = list.join(" ");
  useEffect(() => {
    if (!paths) return;
    let wanted = true;
    async function ask(): Promise<void> {
      const states = await askStates(paths.split(" "));
      if (wanted) setAnswer((earlier) => ({ states: states ?? earlier.states, failed: !states }));
    }
    void ask();
    const timer = setInterval(ask, BACKGROUND_MILLISECONDS);
    return () => {
      wanted = false;
      clearInterval(timer);
    };
  }, [paths]);
  return answer;
}

/** Marks the title of a hidden tab when `news` changes, until the tab is looked at. */
function useTitleMark(news: string): void {
  useEffect(() => {
    if (!news) return;
    return () => {
      if (!document.hidden || document.title.startsWith("● ")) return;
      document.title = `● ${document.title}`;
      const clear = (): unknown => Object.assign(document, { title: document.title.replace("● ", "") });
      document.addEventListener("visibilitychange", clear, { once: true });
    };
  }, [news]);
}

function Item({ path, state, remove }: { path: Watched; state?: WatchedState; remove(): void }): ReactNode {
  const [kind, id] = path.split("/");
  return (
    <li>
      <div className="about">
        {kind === "tx" ? "Transaction" : "Address"}
        <button type="button" className="link" aria-label={`Stop watching ${id}`} onClick={remove}>
          Stop watching
        </button>
      </div>
      <div className="parties single">
        <Hash value={id} href={`/${path}`} copy={false} full />
        <span>
          {state && kind === "tx" ? <Badge tone={TONES[state.headline]}>{state.headline}</Badge> : state?.headline}{" "}
          <Wait wait={state?.wait} />
        </span>
      </div>
      <div className="sum">
        {state?.sats !== undefined && <Amount sats={state.sats} />}
        {state?.pendingSats ? (
          <span className="note">
            <Amount sats={state.pendingSats} signed trim /> pending
          </span>
        ) : null}
      </div>
    </li>
  );
}

export function Watchlist(): ReactNode {
  const [list, setList] = useWatchlist();
  const { states, failed } = useStates(list ?? []);
  useTitleMark(states.map(({ headline }) => headline).join());
  const news = states.map(({ path, headline }) => ({ path, headline, name: path.split("/")[1] }));
  return (
    <>
      <PageHead title="Watchlist" actions={<NotifyButton news={news} offer={Boolean(list?.length)} />}>
        Up to {MOST_WATCHED} addresses and transactions, kept in this browser. The server is asked about them while this
        page is open, and stores nothing.
      </PageHead>
      <noscript>
        <Notice tone="warn">Your browser keeps the list, which takes JavaScript.</Notice>
      </noscript>
      {failed && <Notice tone="warn">The server cannot answer just now, so this may be out of date.</Notice>}
      {list?.length === 0 && (
        <Empty title="You are watching nothing yet">Open an address or a transaction, and press Watch.</Empty>
      )}
      {list && list.length > 0 && (
        <Card title="Watched" aside={`${list.length} of ${MOST_WATCHED}`}>
          <ol className="payments">
            {list.map((path) => (
              <Item
                key={path}
                path={path}
                state={states.find((each) => each.path === path)}
                remove={() => setList(list.filter((each) => each !== path))}
              />
            ))}
          </ol>
        </Card>
      )}
    </>
  );
}
