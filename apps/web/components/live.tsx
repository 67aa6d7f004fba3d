"use client";

import { useRouter } from "next/navigation";
import { useEffect, useRef } from "react";

interface LiveProps {
  /** The tip that the page was drawn at. */
  readonly tip: string;
  /** Also follow every change to the mempool. */
  readonly mempool?: boolean;
  readonly scriptHash?: string;
  readonly tx?: { readonly txid: string; readonly state: string };
}

const PAUSE_MILLISECONDS = 1500;
const RETRY_MILLISECONDS = 10_000;

/** Redraws the page from the server when what it shows changes. A hidden tab gives up its connection. */
export function Live(props: LiveProps): null {
  const router = useRouter();
  const drawn = useRef(props);
  useEffect(() => {
    drawn.current = props;
  });
  const { mempool, scriptHash, tx } = props;
  const query = scriptHash ? `?scripthashes=${scriptHash}` : tx ? `?txids=${tx.txid}` : "";

  useEffect(() => {
    let source: EventSource | undefined;
    let pause: ReturnType<typeof setTimeout> | undefined;
    let retry: ReturnType<typeof setTimeout> | undefined;
    let last = 0;
    let interrupted = false;
    function redraw(): void {
      pause ??= setTimeout(
        () => {
          pause = undefined;
          last = Date.now();
          router.refresh();
        },
        last + PAUSE_MILLISECONDS - Date.now(),
      );
    }
    function disconnect(): void {
      source?.close();
      clearTimeout(retry);
    }
    function connect(): void {
      disconnect();
      interrupted ||= source !== undefined || document.hidden;
      if (document.hidden) return;
      source = new EventSource(`/api/v1/events${query}`);
      for (const name of ["block", "reorg", "reset", "address", ...(mempool ? ["mempool"] : [])])
        source.addEventListener(name, redraw);
      source.addEventListener("tip", ({ data }) => {
        if (interrupted || JSON.parse(data).hash !== drawn.current.tip) redraw();
        document.documentElement.dataset.live = "";
      });
      source.addEventListener("tx", ({ data }) => JSON.parse(data).state !== drawn.current.tx?.state && redraw());
      source.addEventListener("error", () => {
        interrupted = true;
        delete document.documentElement.dataset.live;
        // The browser tries again by itself, except after an HTTP error.
        if (source?.readyState === EventSource.CLOSED) retry = setTimeout(connect, RETRY_MILLISECONDS);
      });
    }
    connect();
    document.addEventListener("visibilitychange", connect);
    return () => {
      document.removeEventListener("visibilitychange", connect);
      clearTimeout(pause);
      disconnect();
    };
  }, [router, query, mempool]);
  return null;
}
