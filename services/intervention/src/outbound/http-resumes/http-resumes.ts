import {
  type CommandType,
  commands,
  type InterventionRecord,
  instant,
  interactionResumeOf,
  keyOf,
  resumeOf,
} from "@handraise/contracts";
import { inTraceOf } from "@handraise/runtime";
import { type LiveInterventions, newCommand, type Summary } from "@handraise/store";
import type { DoneEffects } from "../../commit/done-effects.ts";
import { SELF } from "../../commit/effects.ts";
import type { Applier } from "../../commit/handler.ts";
import type { Context } from "../../uses.ts";
import { type Courier, DeliveryFailure, post, startCourier } from "../courier.ts";
import type { Outbound } from "../outbound.ts";
import type { Endpoints } from "./endpoints.ts";

/** @limit Callbacks and notifications: First attempts at HTTP resumes at a time, by all replicas. Retries have as many. */
const ATTEMPTS_AT_ONCE = 4096;

interface Parcel {
  key: string;
  uid: string;
}

const isDue = ({ via, delivery }: Pick<Summary, "via" | "delivery">) => via === "http" && delivery === "pending";

/** POSTs each resume that asked for it, until a 2xx acknowledges it, the agent does, or its record is gone. */
export function startHttpResumes(
  context: Context,
  parts: { live: LiveInterventions; dispatcher: Applier; done: DoneEffects; endpoints: Endpoints },
): Outbound {
  const { bus, log, tracer } = context;
  const { live, dispatcher, done, endpoints } = parts;

  const apply = <Body>({ namespace }: InterventionRecord, type: CommandType<Body>, body: Body) =>
    dispatcher.apply(newCommand(type, { namespace, caller: SELF }, body), instant(), { queued: true });

  const courier: Courier<Parcel> = {
    name: "resumes",
    atOnce: ATTEMPTS_AT_ONCE,
    async deliver({ key, uid }, webhookId) {
      const record = await bus.interventions.read(key);
      if (record?.private.uid !== uid || record.delivery !== "pending") return;
      const { resume: target, interaction } = record.private;
      if (target.via !== "http") return;
      try {
        const resume = (interaction ? interactionResumeOf : resumeOf)(record);
        await inTraceOf(tracer, record, "handraise deliver", "client", (traceparent) =>
          endpoints.send(target.url, webhookId, resume, traceparent),
        );
      } catch (failure) {
        const error = failure instanceof DeliveryFailure ? failure.message : "The request could not be made.";
        if (error !== record.deliveryError) {
          await apply(record, commands.delivery, { id: record.id, delivery: "pending", error });
        }
        throw failure;
      }
      await apply(record, commands.ack, { id: record.id });
    },
  };

  // The consumers are opened when the first such resume is seen, so that they cost nothing until then.
  let running: ReturnType<typeof startCourier> | undefined;
  const start = () => {
    if (running) return;
    stopWatching();
    running = startCourier(context, courier);
    running.catch((err) => log.error({ err }, "HTTP resumes are not being delivered"));
  };
  const stopWatching = live.onChange(({ record }) => {
    if (isDue({ via: record.private.resume.via, delivery: record.delivery })) start();
  });
  if ([...live.undelivered.values()].some(isDue)) start();

  return {
    async follow({ namespace, id, delivery, deliveryError, private: { uid, resume } }) {
      // An error is written by an attempt, so a record that has one is in the queue already.
      if (!isDue({ via: resume.via, delivery }) || deliveryError) return;
      await done.once(`${uid}-posted`, () => post(bus, courier, `msg_${uid}`, { key: keyOf(namespace, id), uid }));
    },
    async stop() {
      stopWatching();
      await running?.then(
        (worker) => worker.stop(),
        () => {},
      );
    },
  };
}
