import type { SubscriberRecord } from "@handraise/contracts";
import { bucketPart } from "./part.ts";
import { BUCKETS } from "./topology.ts";

/** Where each person wants to hear of questions. */
export const subscribers = bucketPart<SubscriberRecord>(BUCKETS.subscribers);
