import { commaList, readSettings } from "@handraise/runtime";
import { z } from "zod";
import type { Api } from "../gateway.ts";
import { EventStream, frame } from "../http/event-stream.ts";
import { answersIn, refusals } from "../http/openapi.ts";
import { serveBrowsers } from "./browsers.ts";
import { Projection } from "./projection.ts";
import { resolveRoute } from "./resolve.ts";
import { config, querystring } from "./route.ts";
import { RUNTIME_INFO, RuntimeInfo, Snapshot } from "./shapes.ts";

const Origin = z
  .string()
  .refine(
    (text) => text === "*" || (/^https?:\/\/[^/*@]+\/?$/i.test(text) && URL.canParse(text)),
    "expected origins such as https://ops.example.com, with no path, or *",
  )
  .transform((text) => (text === "*" ? text : new URL(text).origin));

export const OpenOrcaSettings = z.object({
  HANDRAISE_OPENORCA_ORIGINS: commaList
    .pipe(z.array(Origin))
    .default([])
    .describe("The other origins whose pages may call /openorca, separated by commas, or * for any."),
});

export const openorca: Api = (env) => {
  const settings = readSettings(OpenOrcaSettings, env);

  return (app, gateway) => {
    const projection = new Projection(gateway);
    serveBrowsers(app, settings.HANDRAISE_OPENORCA_ORIGINS, gateway.log);
    resolveRoute(app, gateway, projection);

    app.get(
      "/openorca/snapshot",
      {
        config,
        schema: {
          summary: "All that OpenOrca shows",
          description:
            "It holds every write that was answered before the call. `interventions` has every open one, by " +
            "priority and then newest first. `tasks` has every task with an open question, and the 1,000 " +
            "running and 200 ended ones that changed last, with a cancelled one as `failed`. `agents` has the " +
            "agents of those, those in a room or with heartbeats, and the 200 others seen last. `swarms` has " +
            "sessions with two or more of them. `actionLog` has outcomes, tool calls, heals and failed " +
            "deliveries. `fleetHealth` counts these lists, except that `tasksCompletedToday` counts every " +
            "success since midnight UTC. What handraise does not know is 0 or empty.",
          querystring,
          response: { 200: Snapshot, ...refusals },
        },
      },
      async ({ origin }) => (await projection.current(origin.namespace)).snapshot(),
    );

    app.get(
      "/openorca/events",
      {
        config,
        schema: {
          summary: "Server-sent events: a snapshot, and then each change to it",
          description:
            "`runtime.status` comes every 15 s. The client shows five cards and puts each new one in front, " +
            "so a more urgent card that would be pushed back is resolved as `later` and sent again. A " +
            "question that ends undecided leaves with the resolution `deny`, after its task's update.",
          querystring,
          response: { ...answersIn("text/event-stream"), ...refusals },
        },
      },
      async ({ origin }, reply) => {
        const board = await projection.current(origin.namespace);
        const status = () => frame({ data: board.status() });
        const stream = new EventStream(gateway, reply, status);
        // The client's badge follows `runtime.status` alone, so one comes with the snapshot.
        void stream.sendPaced(frame({ data: { type: "snapshot.replace", snapshot: board.snapshot() } }) + status());
        stream.onClose(board.listen((frames) => stream.send(frames)));
      },
    );

    for (const path of ["/openorca/runtime-info", "/openorca/runtime"]) {
      const schema = {
        summary: "What this runtime supports",
        querystring,
        response: { 200: RuntimeInfo, ...refusals },
      };
      app.get(path, { config, schema }, async () => RUNTIME_INFO);
    }
  };
};
