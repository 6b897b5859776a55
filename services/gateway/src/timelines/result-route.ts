import { HandraiseError, mayActFor, noSuchTask, redact } from "@handraise/contracts";
import { exactJson, prose } from "@handraise/contracts/visible";
import { z } from "zod";
import type { App, Gateway } from "../gateway.ts";
import { ById, route } from "../http/route.ts";
import { readTask, refusals } from "./orka.ts";

const Result = z.object({ result: z.string().describe("The text, or any other value as JSON text.") });

const whole = (result: unknown) => (typeof result === "string" ? result : JSON.stringify(result));

/** Orka's command prints it to the terminal as it comes. */
const shown = (result: unknown) => (typeof result === "string" ? prose(redact(result)) : exactJson(redact(result)));

export function resultRoute(app: App, gateway: Gateway): void {
  app.get(
    "/api/v1/tasks/:id/result",
    route(["operator", "agent"], {
      params: ById,
      summary: "What came of a task: whole for its agent, and redacted for operators",
      response: { 200: Result, ...refusals },
    }),
    async ({ origin: { namespace, caller }, params: { id } }) => {
      const task = await readTask(gateway, namespace, id);
      if (!mayActFor(caller, task.agentId ?? "")) throw noSuchTask(id);
      const { result } = task.private;
      if (result === undefined) throw new HandraiseError("not_found", "The task has no result.");
      return { result: caller.role === "agent" ? whole(result) : shown(result) };
    },
  );
}
