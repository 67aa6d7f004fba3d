export const UNITS = ["BTC", "mBTC", "bits", "sat"] as const;
export const THEMES = ["auto", "light", "dark"] as const;

/** A visitor's choices, kept in two cookies so that the server draws them from the first byte. */
export interface Preferences {
  readonly unit: (typeof UNITS)[number];
  readonly theme: (typeof THEMES)[number];
}

export function readPreferences(get: (name: keyof Preferences) => unknown): Preferences {
  return {
    unit: UNITS.find((unit) => unit === get("unit")) ?? "BTC",
    theme: THEMES.find((theme) => theme === get("theme")) ?? "auto",
  };
}

export function preferenceCookie(name: keyof Preferences, value: string): string {
  return `${name}=${value}; Path=/; Max-Age=31536000; SameSite=Lax`;
}
