import { z } from "zod";
import { Action, Person } from "./decision.ts";
import { Execution } from "./execution.ts";
import { Instant, JsonObject } from "./fields.ts";
import { Hidden } from "./hidden.ts";
import { Review } from "./policy.ts";
import { Choice, InterventionType, Kind, Priority } from "./request.ts";
import { Standing } from "./standing.ts";
import { Act } from "./trail.ts";
import { Views } from "./view.ts";

export const Outcome = z.enum(["approved", "denied", "expired", "orphaned", "cancelled"]);
export const Status = z.enum(["pending", "deferred", ...Outcome.options]);
export const Delivery = z.enum(["pending", "delivered", "undeliverable"]);

/** The last known state of a LiveKit room. An agent is away during its grace period, and gone after it. */
export const RoomState = z.object({
  sid: z.string().nullable(),
  state: z
    .enum(["live", "agent_away", "agent_gone", "ended"])
    .describe(
      "`agent_gone` follows `agent_away` when the grace period ends. A room has ended when a webhook says so, " +
        "when another has its name, or when two listings half a second apart both lack it.",
    ),
  since: Instant,
});

export const WhyAsked = z.object({
  policy: z.string(),
  cause: z
    .enum(["rule", "doubt", "uncovered", "budget"])
    .describe("The policy asks, cannot be sure, nearly covers it, or has used up its budget."),
  message: z.string(),
});

const maybeText = z.string().nullable();
const owner = {
  namespace: z.string(),
  agentId: z.string(),
  taskId: maybeText,
  sessionId: maybeText,
  gateId: maybeText,
};

/** What the agent gets when its intervention ends. */
export const Resume = z.object({
  interventionId: z.string(),
  ...owner,
  outcome: Outcome,
  answer: z.unknown(),
  reason: maybeText,
  operation: z.object({ name: z.string(), digest: z.string(), patch: JsonObject.nullable() }).nullable(),
  decidedBy: Person.nullable(),
  approvedBy: z.array(Person).optional().describe("Everyone who approved, if approvers or a quorum applied."),
  metadata: JsonObject.optional().describe("Present if the decision that ended it carried any."),
  resolvedAt: Instant,
  resumePayload: z.unknown(),
});

/** An intervention as it is read. */
export const Intervention = z.object({
  id: z.string(),
  ...owner,
  agentName: z.string(),
  question: z.string(),
  context: maybeText,
  kind: Kind,
  choices: z.array(Choice.required()).nullable(),
  constraints: JsonObject.nullable(),
  type: InterventionType,
  priority: Priority,
  operation: z
    .object({
      name: z.string(),
      arguments: z.unknown(),
      callId: z.string().optional(),
      digest: z.string(),
      partial: z.literal(true).optional().describe("The arguments are a worker's preview, and may not be all."),
    })
    .nullable(),
  view: Views.optional(),
  hidden: Hidden.optional().describe("Present if anything in it is hidden."),
  editable: z.literal(false).optional().describe("Present if nobody can approve it with a patch."),
  guarded: z.literal(true).optional().describe("Present if it came as an attempt, whose agent redeems before it acts."),
  requestedBy: z.string().optional().describe("The person who cannot approve it."),
  onDeny: z.enum(["continue", "fail"]),
  status: Status,
  createdAt: Instant,
  updatedAt: Instant,
  resolvedAt: Instant.nullable(),
  expiresAt: Instant.nullable(),
  decision: z
    .object({
      action: Action,
      answer: z.unknown(),
      reason: maybeText,
      patch: JsonObject.nullable(),
      metadata: JsonObject.optional(),
      by: Person,
    })
    .nullable(),
  review: Review.optional(),
  why: z.array(WhyAsked).optional().describe("Why the named policies and standing approvals left it to a person."),
  standing: Standing.optional().describe("The standing approval that was given with its approval."),
  execution: Execution.optional().describe("Present once the approval has been redeemed."),
  trail: z.array(Act).optional().describe("All that was done to it, oldest first."),
  deferredUntil: Instant.optional(),
  remindedAt: Instant.optional().describe("When it last came back from being deferred."),
  escalatedAt: Instant.optional(),
  reason: maybeText.describe("Why it ended, whether or not a person ended it."),
  delivery: Delivery.optional().describe("Present once it is final."),
  deliveryError: z.string().optional().describe("Why the last attempt to deliver the resume failed."),
  room: RoomState.optional().describe("Only for a question that was asked from a LiveKit room."),
  result: Resume.optional().describe("Only for the agent that asked, once it is final."),
});

export type Outcome = z.infer<typeof Outcome>;
export type Status = z.infer<typeof Status>;
export type Delivery = z.infer<typeof Delivery>;
export type RoomState = z.infer<typeof RoomState>;
export type WhyAsked = z.infer<typeof WhyAsked>;
export type Resume = z.infer<typeof Resume>;
export type Intervention = z.infer<typeof Intervention>;
