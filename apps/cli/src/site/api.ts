import { createApi } from "@assay/api";
import { getRequestListener } from "@hono/node-server";
import type { SiteFeature } from "./feature.ts";

export const apiFeature: SiteFeature = {
  addFlags() {},
  async start(site) {
    const app = createApi(site.context);
    for (const routes of site.routes) app.route("/", routes);
    site.api = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
};
