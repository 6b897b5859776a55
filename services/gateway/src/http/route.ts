import { Id } from "@handraise/contracts";
import { z } from "zod";
import { type Role, Scoped } from "../access/guard.ts";
import { refusals } from "./openapi.ts";

export const ById = z.object({ id: Id });

/** The options of a route for these roles. Unless it says otherwise, it takes only `?namespace=` and refuses as usual. */
export function route<Schema extends { summary: string; response: object }>(roles: Role[], schema: Schema) {
  const filled: Schema = { querystring: Scoped, ...schema, response: { ...refusals, ...schema.response } };
  return { config: { roles }, schema: filled };
}
