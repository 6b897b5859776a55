import { textOf } from "@handraise/bus";
import { BUCKETS, STREAMS } from "@handraise/store";
import { ACTING } from "../acting/jobs.ts";
import type { Store } from "../history.ts";
import type { Cluster } from "./cluster.ts";
import { patiently } from "./patiently.ts";

const QUEUES = [STREAMS.requests, STREAMS.decisions, STREAMS.commands, STREAMS.outbox];
const SWEPT = [BUCKETS.interventions, BUCKETS.tasks].map((bucket) => `KV_${bucket}`);
const isActing = ({ subject }: { subject: string }) => subject.split(".").includes(ACTING);
const others = <T extends { subject: string }>(messages: T[]) => messages.filter((each) => !isActing(each));

/** The queues that hold a message, and the consumers of records that have one to do or to acknowledge. */
export const busyParts = ({ bus, livekit }: Cluster) =>
  patiently(async () => {
    const { jsm } = bus.connection;
    const counts: [string, number][] = [];
    for (const { name } of QUEUES) counts.push([name, (await jsm.streams.info(name)).state.messages]);
    // Guarded calls have deadlines of a day, and a timer is never taken back.
    let timers = 0;
    for await (const timer of bus.stream(STREAMS.timers.name).scan(">", 1, 2000))
      if (JSON.parse(textOf(timer)).namespace !== ACTING) timers++;
    counts.push([STREAMS.timers.name, timers]);
    // By name, because a list waits for the followers' consumers that went down with a node.
    const sweepers = SWEPT.map((stream) => [stream, "effects"]);
    for (const [stream, name] of livekit ? [...sweepers, [SWEPT[0], "livekit-bridge"]] : sweepers) {
      const { num_pending, num_ack_pending } = await jsm.consumers.info(stream, name);
      counts.push([`${stream} ${name}`, num_pending + num_ack_pending]);
    }
    return Object.fromEntries(counts.filter(([, count]) => count > 0));
  });

export async function readStore(cluster: Cluster): Promise<Store> {
  const all = (stream: string) =>
    patiently(async () => {
      const messages = [];
      for await (const message of cluster.bus.stream(stream).scan(">", 1, 2000)) {
        if (message.data.length > 0)
          messages.push({ seq: message.seq, subject: message.subject, value: JSON.parse(textOf(message)) });
      }
      return messages;
    });
  const at = Date.now();
  const busy = await busyParts(cluster);
  const [held, tasks] = await Promise.all(SWEPT.map(all));
  // After the bucket, so that a record which moves meanwhile is in one of the two.
  const moved = (await all(STREAMS.history.name)).filter(({ subject }) => subject.includes(".history.record."));
  const interventions = [...new Map([...moved, ...held].map((each) => [each.value.id, each])).values()];
  return {
    at,
    busy,
    interventions: others(interventions).map(({ value }) => value),
    guarded: interventions.filter(isActing).map(({ value }) => value),
    tasks: others(tasks).map(({ value }) => value),
    resumes: others(await all(STREAMS.resumes.name)).map(({ seq, value }) => ({ seq, resume: value })),
    events: others(await all(STREAMS.timeline.name)).flatMap(({ value }) => value.events),
  };
}
