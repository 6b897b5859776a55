import { Lanes } from "@handraise/bus";
import { Decision, Id, Intervention, inUsualForm, isObject, parseBody } from "@handraise/contracts";
import { z } from "zod";
import { sendDecision } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { refusalFor } from "../http/errors.ts";
import { Refusal } from "../http/openapi.ts";
import { route } from "../http/route.ts";

/** @limit Asking: Decisions in one `POST /v1/decisions` */
const MAX_DECISIONS = 100;
const AT_ONCE = 25;

const Entry = Decision.extend({ id: Id });

const Batch = z.strictObject({
  decisions: z
    .array(z.union([Entry, z.unknown().describe("Anything else gets a result with the status 400.")]))
    .max(MAX_DECISIONS, `at most ${MAX_DECISIONS} can be sent at once`),
});

const Result = z.looseObject({
  id: z.string().nullable().describe("Null if the entry has no usable id."),
  status: z.int().describe("The HTTP status that this decision alone would get. The other fields are that answer's."),
  intervention: Intervention.optional(),
  repeated: z.boolean().optional(),
  queued: z.literal(true).optional(),
  error: Refusal.shape.error.optional(),
});

export function decisionRoutes(app: App, gateway: Gateway): void {
  app.post(
    "/v1/decisions",
    route(["operator"], {
      summary: "Decide several",
      description: "Each decision stands alone, with its own digest. The results are in the same order.",
      body: Batch,
      response: { 200: z.object({ results: z.array(Result) }) },
    }),
    async ({ origin, body }) => {
      const decide = async (entry: unknown) => {
        try {
          const { id, ...decision } = parseBody(Entry, entry);
          const answer = await sendDecision(gateway, origin, id, decision);
          return { status: answer.status, ...answer.body };
        } catch (err) {
          const refusal = refusalFor(err);
          if (refusal.code === "internal") gateway.log.error({ err }, "one of several decisions failed");
          return { status: refusal.status, ...refusal.body };
        }
      };
      // Two decisions on one question keep their order.
      const lanes = new Lanes();
      const results = body.decisions.map(async (entry, index) => {
        const id = (isObject(entry) && Id.safeParse(inUsualForm(Id, entry.id)).data) || null;
        return { id, ...(await lanes.run([`id ${id}`, `turn ${index % AT_ONCE}`], () => decide(entry))) };
      });
      return { results: await Promise.all(results) };
    },
  );
}
