import type { SiteFeature } from "./feature.ts";

export const sqlConsoleFeature: SiteFeature = { addFlags() {}, async start() {} };
