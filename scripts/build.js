import { prepareCheckout } from "./checkout.js";

await prepareCheckout({ web: true, library: true });
