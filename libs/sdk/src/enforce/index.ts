// Asking, redeeming, acting and reporting. It loads no schemas, since a hook runs it on every tool call.
export { HttpClient } from "../http-client.ts";
export { authorize } from "./authorize.ts";
export { type Permit, sendPatiently } from "./claim.ts";
export { httpPort, type Port, plainCalls } from "./port.ts";
export type { Refusal } from "./refusal.ts";
