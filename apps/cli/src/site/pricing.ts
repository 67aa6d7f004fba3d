import type { SiteFeature } from "./feature.ts";

export const pricingFeature: SiteFeature = { addFlags() {}, async start() {} };
