// A seat is one person's place in a LiveKit call, which they take from a question's card.
import { z } from "zod";
import type { Caller } from "./caller.ts";
import { Person } from "./decision.ts";
import { stableId } from "./digest.ts";
import { Id, Instant } from "./fields.ts";

/** How a seat's identity in the room begins. It proves nothing. */
export const SEAT_PREFIX = "handraise:";
/** The participant attribute that holds an `AgentStance` as JSON. */
export const STANCE_ATTRIBUTE = "handraise.call";
export const NOTE_TOPIC = "handraise.note";
/** The `typ` of the JWS in a speaker's metadata, and of the one that carries a note. */
export const WARRANT_TYP = "handraise-seat+jwt";
export const NOTE_TYP = "handraise-note+jwt";

/** What both of those say. `identity` is the seat's. */
export interface SeatClaims {
  roomSid: string;
  identity: string;
  note?: string;
}

/** What an agent says of itself in its room, where no other participant can say it for it. */
export const AgentStance = z.object({
  /** The `vouchFor` of its latest questions. */
  asked: z.array(z.string()),
  /** It has a session that it can silence. */
  yields: z.boolean(),
  /** The seats for which it is silent now. */
  silentFor: z.array(z.string()),
  /** The seats whose notes it has. */
  noted: z.array(z.string()),
});

export const vouchFor = ({ namespace, agentId, id }: { namespace: string; agentId: string; id: string }): string =>
  stableId(namespace, agentId, id);

export const SeatMode = z.enum(["listen", "speak"]).describe("`speak` takes the call over.");

export const SeatRequest = z.strictObject({
  mode: SeatMode,
  replaces: Id.optional().describe("The seat that you hold in this call, which then ends."),
});

export const SeatStep = z.strictObject({
  action: z
    .enum(["stay", "leave", "end"])
    .describe("`stay` renews the seat. A speaker's `leave` hands the call back, and their `end` closes the room."),
  note: z.string().max(1000).optional().describe("For the agent, with a speaker's `leave`. Secrets are redacted."),
});

export const CallOffer = z.object({
  modes: z.array(SeatMode).describe("What you may do, once nobody else is in the call."),
  why: z.string().nullable().describe("Why you may not do all that the bridge's setting allows."),
  taken: z.object({ by: Person, mode: SeatMode, since: Instant }).nullable().describe("Who is in the call now."),
});

export const SeatTicket = z.object({
  seat: z.string().describe("Its id, and your identity in the room."),
  url: z.string().describe("The LiveKit server."),
  token: z.string().describe("A LiveKit token for this room alone. Connect within 30 s."),
  stayEveryMs: z.int().describe("How often to send `stay`."),
});

export type AgentStance = z.infer<typeof AgentStance>;
export type SeatMode = z.infer<typeof SeatMode>;
export type SeatRequest = z.infer<typeof SeatRequest>;
export type SeatStep = z.infer<typeof SeatStep>;
export type CallOffer = z.infer<typeof CallOffer>;
export type SeatTicket = z.infer<typeof SeatTicket>;

export type SeatEnding = "left" | "replaced" | "hung_up" | "lost" | "no_say" | "question_ended" | "call_over";

export interface Seat {
  identity: string;
  mode: SeatMode;
  by: Person;
  roomSid: string;
  question: {
    namespace: string;
    id: string;
    uid: string;
    agentId: string;
    taskId: string | null;
    sessionId: string | null;
  };
  since: Instant;
  /** When it is lost, unless it is renewed. */
  until: Instant;
  ended?: { at: Instant; how: SeatEnding; note?: string };
  /** When its token was last used after its ending. */
  returnedAt?: Instant;
  /** How many of its steps are in the timeline. */
  told: number;
}

/** The seats of the rooms with one name, which is all that a LiveKit token knows of its room. */
export interface SeatsRecord {
  v: 1;
  room: string;
  /** At most one has not ended. The others stay for as long as LiveKit would take their tokens. */
  seats: Seat[];
}

/** Who asks about which question, as the gateway established it. */
export interface SeatOrigin {
  namespace: string;
  caller: Caller;
  id: string;
}

export interface SeatCalls {
  /** Where browsers connect, and the most that anybody may do there. */
  joining(call: object): Promise<{ url: string; modes: SeatMode[] }>;
  offer(call: SeatOrigin): Promise<CallOffer>;
  sit(call: SeatOrigin & SeatRequest): Promise<SeatTicket>;
  step(call: SeatOrigin & SeatStep & { seat: string }): Promise<Record<string, never>>;
}
