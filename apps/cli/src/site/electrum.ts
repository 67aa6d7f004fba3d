import type { SiteFeature } from "./feature.ts";

export const electrumFeature: SiteFeature = { addFlags() {}, async start() {} };
