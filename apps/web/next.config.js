import { fileURLToPath } from "node:url";

/** @type {import("next").NextConfig} */
export default {
  poweredByHeader: false,
  // Titles go in the head for every visitor, not only for the crawlers that Next knows.
  htmlLimitedBots: /.*/,
  turbopack: { root: fileURLToPath(new URL("../..", import.meta.url)) },
  // `npm run typecheck` covers these files with the rest of the source.
  typescript: { ignoreBuildErrors: true },
};
