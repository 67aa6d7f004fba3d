"use client";

import { createContext, type MouseEvent, type ReactNode, useContext, useEffect, useState } from "react";
import { type Preferences, preferenceCookie, THEMES, UNITS } from "../lib/preferences.ts";

interface Chosen extends Preferences {
  choose(name: keyof Preferences, value: string): void;
}

const Context = createContext<Chosen>({ unit: "BTC", theme: "auto", choose: () => {} });

export function usePreferences(): Preferences {
  return useContext(Context);
}

export function PreferencesProvider({ initial, children }: { initial: Preferences; children: ReactNode }): ReactNode {
  const [chosen, setChosen] = useState(initial);
  useEffect(() => {
    document.documentElement.dataset.ready = "";
  }, []);
  function choose(name: keyof Preferences, value: string): void {
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is missing on plain HTTP
    document.cookie = preferenceCookie(name, value);
    if (name === "theme") document.documentElement.dataset.theme = value;
    setChosen({ ...chosen, [name]: value });
  }
  return <Context value={{ ...chosen, choose }}>{children}</Context>;
}

export function PreferenceSwitch({ name }: { name: keyof Preferences }): ReactNode {
  const chosen = useContext(Context);
  function onClick(event: MouseEvent<HTMLButtonElement>): void {
    event.preventDefault();
    chosen.choose(name, event.currentTarget.value);
  }
  return (
    <form action="/preferences" method="post" className={`switch ${name}`} aria-label={`Choose the ${name}`}>
      {(name === "unit" ? UNITS : THEMES).map((value) => (
        <button
          key={value}
          type="submit"
          name={name}
          value={value}
          aria-pressed={chosen[name] === value}
          onClick={onClick}
        >
          {value}
        </button>
      ))}
    </form>
  );
}
