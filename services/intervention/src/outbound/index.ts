import type { InterventionRecord } from "@handraise/contracts";
import type { Env } from "@handraise/runtime";
import type { LiveInterventions } from "@handraise/store";
import type { Applier } from "../commit/handler.ts";
import type { Records } from "../commit/records.ts";
import type { Context } from "../uses.ts";
import { Endpoints } from "./http-resumes/endpoints.ts";
import { startHttpResumes } from "./http-resumes/http-resumes.ts";
import { configureNotifications } from "./notifications/notifications.ts";
import { configurePeople } from "./notifications/people/index.ts";
import type { Outbound } from "./outbound.ts";

/** All that this service sends to the outside: HTTP resumes and notifications. */
export function configureOutbound(env: Env) {
  const endpoints = new Endpoints(env);
  const startNotifications = configureNotifications(env);
  const people = configurePeople(env);

  return {
    checkEndpoint: ({ url }: { url: string }) => endpoints.check(url),
    handlers: people.handlers,

    async start(context: Context, live: LiveInterventions, records: Records, dispatcher: Applier) {
      const { done } = records.effects;
      const notifying = await Promise.all([startNotifications(context, done), people.start(context, live, done)]);
      const parts = [startHttpResumes(context, { live, dispatcher, done, endpoints }), ...notifying.flat()];
      const follow = async (record: InterventionRecord) => {
        await Promise.all(parts.map((part) => part.follow(record)));
      };
      records.onCommit((record) => {
        follow(record).catch((err) => context.log.warn({ err }, "a delivery is left to the sweeper"));
      });
      return {
        follow,
        stop: async () => void (await Promise.all(parts.map((part) => part.stop()))),
      } satisfies Outbound;
    },
  };
}
