import swagger from "@fastify/swagger";
import { ERROR_STATUS, Intervention } from "@handraise/contracts";
import { z } from "zod";
import manifest from "../../../../package.json" with { type: "json" };
import type { App } from "../gateway.ts";
import { nameSchemas, withComponents, withRoles } from "./openapi-transforms.ts";

const ALSO_TAKEN =
  "Send `Authorization: Bearer <token>`, and `?namespace=` unless it is `default`.\n\n" +
  "Over HTTP and NATS, a body may be written as your language writes it: null or Go's zero value for a " +
  "field that is not set, a whole number for an id, digits in quotes for a number, a listed word in any " +
  "letter case or style, a time in any usual form that has a zone, and UTF-8 or UTF-16 with a byte-order " +
  "mark. None of this touches your own data, such as `arguments`, `patch`, `answer` or `resumePayload`.\n\n" +
  "What could mean two things is refused by name: a time with no zone or only a local abbreviation, `ttlMs: " +
  "0`, `approvers: []`, a blank `claim` or `approvers`, a decision with a blank `digest` or `patch`, " +
  "a blank or null that would widen a token, a policy or a standing approval, a " +
  "repeated key, and a number that a double would round. Send such a number as a string. Decimals are " +
  "rounded only where nobody approves them: in `progress`, `constraints`, `presentation`, and an event's " +
  "`content` apart from `targetArgsPreview`.";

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
});

export async function describeRoutes(app: App): Promise<void> {
  nameSchemas({ Refusal, Queued });
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "handraise", description: `${manifest.description}\n\n${ALSO_TAKEN}`, version: manifest.version },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: [{ token: [] }],
    },
    transform: withRoles,
    transformObject: withComponents,
  });
  app.get("/openapi.json", { config: { roles: "anyone" }, schema: { hide: true } }, async () => app.swagger());
}
