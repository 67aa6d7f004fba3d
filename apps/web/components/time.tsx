"use client";

import { type ReactNode, useEffect, useState } from "react";
import { duration, utcTime } from "../lib/format.ts";

/** How long ago a Unix time was. It keeps itself up to date. */
export function Ago({ time }: { time: number }): ReactNode {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 20_000);
    return () => clearInterval(timer);
  }, []);
  const seconds = now / 1000 - time;
  // A block's time may be two hours ahead of ours.
  const words = seconds < -7200 ? `in ${duration(-seconds)}` : seconds < 60 ? "just now" : `${duration(seconds)} ago`;
  return (
    <time dateTime={new Date(time * 1000).toISOString()} title={utcTime(time)} suppressHydrationWarning>
      {words}
    </time>
  );
}
