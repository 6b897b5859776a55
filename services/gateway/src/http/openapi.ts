import swagger from "@fastify/swagger";
import { ERROR_STATUS, Intervention } from "@handraise/contracts";
import { z } from "zod";
import manifest from "../../../../package.json" with { type: "json" };
import type { App } from "../gateway.ts";
import { nameSchemas, withComponents, withRoles } from "./openapi-transforms.ts";

const ALSO_TAKEN =
  "Besides what is described here, a body may have null for a field that is not set, a whole number for an id, " +
  "a listed word in any letter case, and a time with a space or a short offset. A repeated key is refused.";

export const Refusal = z.looseObject({
  error: z.object({ code: z.enum(Object.keys(ERROR_STATUS)), message: z.string() }),
  intervention: Intervention.optional(),
  fields: z.record(z.string(), z.string()).optional().describe("For the answer to a form: each field's fault."),
});

export const Queued = z.object({ queued: z.literal(true) }).describe("Stored, and applied when a replica is free.");

/** What any route can answer besides its result. */
export const refusals = { "4xx": Refusal, "5xx": Refusal };

/** The answers of a route whose result is not JSON. */
export const answersIn = (...types: string[]) => ({
  200: { content: Object.fromEntries(types.map((type) => [type, { schema: z.string() as z.ZodType }])) },
  ...refusals,
});

export async function describeRoutes(app: App): Promise<void> {
  nameSchemas({ Refusal, Queued });
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "handraise", description: `${manifest.description} ${ALSO_TAKEN}`, version: manifest.version },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: [{ token: [] }],
    },
    transform: withRoles,
    transformObject: withComponents,
  });
  app.get("/openapi.json", { config: { roles: "anyone" }, schema: { hide: true } }, async () => app.swagger());
}
