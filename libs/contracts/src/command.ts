import { z } from "zod";
import type { Caller } from "./caller.ts";
import { Decision, Reason } from "./decision.ts";
import { Redemption, Report } from "./execution.ts";
import { guards, Id, Instant } from "./fields.ts";
import { formatFor } from "./record.ts";
import { Request } from "./request.ts";
import { TaskUpdate } from "./task.ts";

/** One call to the intervention service, however it travelled. `id` stays the same when it is sent again. */
export interface Command<Body = unknown> {
  v: 1 | 2;
  id: string;
  type: string;
  namespace: string;
  caller: Caller;
  body: Body;
  traceparent?: string;
  wake?: string;
}

export interface CommandType<Body> {
  /** For a command that agents may send, this is also the verb in its NATS subject. */
  name: string;
  roles: Caller["role"][];
  body: z.ZodType<Body>;
  /** A replica that reads only an earlier format leaves the command for one that knows it. */
  format(body: Body): Command["v"];
}

export const commandType = <Body>(
  name: string,
  roles: Caller["role"][],
  body: z.ZodType<Body>,
  format: CommandType<NoInfer<Body>>["format"] = () => 1,
): CommandType<Body> => ({ name, roles, body, format });

const Reference = z.strictObject({ id: Id, reason: Reason.nullish() });

export const Acknowledgement = z.strictObject({ claim: Id.optional().register(guards) });

/** A request about an operation, from an agent that is ready to run it. */
export const Attempt = Request.extend({ operation: Request.shape.operation.unwrap(), key: Redemption.shape.key });
export type Attempt = z.infer<typeof Attempt>;

export const commands = {
  request: commandType("request", ["agent", "service"], Request, formatFor),
  decide: commandType("decide", ["operator"], Decision.extend({ id: Id }), ({ standing, metadata }) =>
    standing || metadata ? 2 : 1,
  ),
  cancel: commandType("cancel", ["agent", "operator", "service"], Reference),
  /** Of several processes that hold one resume, only the first to acknowledge it with a `claim` of its own succeeds. */
  ack: commandType("ack", ["agent", "service"], Reference.extend(Acknowledgement.shape)),
  /** Asks, or joins the same call's question. What a policy approves is redeemed in the same commit. */
  attempt: commandType("attempt", ["agent"], Attempt, () => 2),
  redeem: commandType("redeem", ["agent"], Redemption.extend({ id: Id }), () => 2),
  report: commandType("report", ["agent"], Report.extend({ id: Id }), () => 2),
  rotate: commandType("rotate", ["operator"], z.strictObject({ revoke: z.boolean() }), () => 2),
  task: commandType(
    "task",
    ["agent", "service"],
    TaskUpdate.extend({
      taskId: Id,
      overHttp: z.literal(true).optional().describe("Set by the gateway: the lease does not run out while none runs."),
    }),
    ({ leaseMs, result }) => ((leaseMs ?? result) === undefined ? 1 : 2),
  ),
  /** A timer's word that a task's lease may have run out. */
  lease: commandType("lease", ["service"], z.strictObject({ taskId: Id, due: Instant }), () => 2),
  get: commandType("get", ["agent"], z.strictObject({ id: Id })),
  resumes: commandType("resumes", ["agent"], z.strictObject({ cursor: z.int().nonnegative().optional() })),
  /** Ends it without a decision. With `uid`, a later record of the same id is left alone. */
  close: commandType(
    "close",
    ["service"],
    Reference.extend({ outcome: z.enum(["expired", "orphaned", "cancelled"]), uid: z.string().optional() }),
  ),
  /** A timer's word that a reminder or an escalation is due. */
  nudge: commandType("nudge", ["service"], z.strictObject({ id: Id, due: Instant })),
  /** How an attempt to deliver a resume went. No `error` means that the trouble is over. */
  delivery: commandType(
    "delivery",
    ["service"],
    z.strictObject({ id: Id, delivery: z.enum(["pending", "undeliverable"]), error: Reason.optional() }),
  ),
};

/** A malformed W3C `traceparent` is dropped, as that standard asks. */
export const validTraceparent = (header: unknown): string | undefined =>
  typeof header === "string" && /^[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$/.test(header) ? header : undefined;
