import { type InterventionRecord, instant, keyOf, sanitizeRequest } from "@handraise/contracts";
import { acknowledge, decide, open } from "@handraise/decider";
import { BUCKETS, type Store } from "@handraise/store";

export const BUCKET = `KV_${BUCKETS.interventions}`;
/** Settings with which every change moves to history at once. */
export const EAGER = { HANDRAISE_ARCHIVE_CHANGES: "1", HANDRAISE_ARCHIVE_DELAY_MS: "50" };

const causeAt = (at: number, namespace: string, caller) => ({
  id: crypto.randomUUID(),
  namespace,
  caller,
  at: instant(at),
});
const AGENT = { role: "agent", name: "any" };
const OPERATOR = { role: "operator", person: { id: "dee" } };

/** The stages of a record, as the decider makes them. */
export const asked = (request: object, at = Date.now(), namespace = "default"): InterventionRecord =>
  open(
    undefined,
    sanitizeRequest({ agentId: "agent", question: "Go?", ...request }, "unused"),
    causeAt(at, namespace, AGENT),
  ).record;
export const decided = (record: InterventionRecord, action = "approve", at = Date.now()) =>
  decide(record, { action }, causeAt(at, record.namespace, OPERATOR)).record;
export const acknowledged = (record: InterventionRecord) =>
  acknowledge(record, causeAt(Date.now(), record.namespace, AGENT), undefined).record;

/** Writes records straight into their bucket, a few hundred to a write. */
export async function plant({ connection }: Store, records: InterventionRecord[]) {
  const writes = records.map((record) => ({
    subject: `$KV.${BUCKETS.interventions}.${keyOf(record.namespace, record.id)}`,
    text: JSON.stringify(record),
    fields: {},
  }));
  while (writes.length > 0) await connection.requests.storeTogether(writes.splice(0, 250));
}

/** The ids of the records that are in the bucket itself. */
export async function inBucket({ interventions }: Store) {
  const ids: string[] = [];
  for await (const { record } of interventions.scan()) ids.push(record.id);
  return ids;
}

/** Does now what happens after a minute. */
export async function expireMarkers(bus: Store) {
  for await (const { seq, data } of bus.stream(BUCKET).scan(">", 1)) {
    if (data.length === 0) await bus.connection.jsm.streams.deleteMessage(BUCKET, seq, false);
  }
}
