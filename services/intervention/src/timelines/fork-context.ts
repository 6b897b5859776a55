import { ForkContext, jsonBytes } from "@handraise/contracts";
import type { Bus } from "../uses.ts";

/** @limit Timelines: Events in a fork's context, which takes the newest */
const MAX_EVENTS = 200;
/** @limit Timelines: The size of a fork's context */
const MAX_BYTES = 256 * 1024;

/** The newest of a task's events up to `afterSeq` that fit. Stored events never change, so neither does this. */
export async function forkContext(bus: Bus, namespace: string, task: string, afterSeq: number): Promise<ForkContext> {
  const events: ForkContext["events"] = [];
  const context = { sourceNamespace: namespace, sourceTask: task, afterSeq, events, truncated: false };
  let bytes = jsonBytes(context);
  const log = bus.timeline.log("task", namespace, task);
  for await (const stored of log.events(Math.max(0, afterSeq - MAX_EVENTS), afterSeq)) {
    const event = ForkContext.shape.events.element.parse(stored);
    events.push(event);
    for (bytes += jsonBytes(event) + 1; bytes > MAX_BYTES; ) bytes -= jsonBytes(events.shift()) + 1;
  }
  return { ...context, truncated: events.length < afterSeq };
}
