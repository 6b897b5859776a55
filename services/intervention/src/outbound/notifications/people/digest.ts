import { type Intervention, isOpen } from "@handraise/contracts";
import { counted, prose } from "@handraise/contracts/visible";
import { cut, onceEnded } from "../wording.ts";

/** @limit Reaching a person: Questions that one email or direct message lists */
export const MAX_LISTED = 10;

export interface Listed {
  intervention: Intervention;
  uid: string;
  waits: boolean;
}

/** What one message tells of. */
export interface Digest {
  /** The first few questions, those that wait first. It is empty for somebody who must sign in to see them. */
  listed: Listed[];
  total: number;
  /** How many of them wait for this person. */
  waiting: number;
  /** Set if others came with these, and are not followed. */
  incomplete: boolean;
  /** Where its link leads. */
  place: { namespace: string; id?: string };
}

/** Somebody else's words, as one line. */
export function brief(text: string, max: number): string {
  const line = text.replace(/\s+/g, " ").trim();
  return cut(prose(cut(line, 4 * max)), max);
}

export const onlyOne = ({ listed, total }: Digest): Listed | undefined => (total === 1 ? listed[0] : undefined);

export const asking = ({ agentName, question }: Intervention, max = 200) =>
  `${brief(agentName, 60)} asks: ${brief(question, max)}`;

/** Why a question no longer waits for this person. */
export function fateOf(intervention: Intervention): string {
  if (!isOpen(intervention)) return brief(onceEnded(intervention), 200);
  return intervention.status === "deferred" ? "Put off until later." : "It now waits for others.";
}

export function headline({ waiting, incomplete }: Digest): string {
  if (waiting > 0) return `${counted(waiting, "question")} ${waiting === 1 ? "is" : "are"} waiting for you`;
  return incomplete ? "See the inbox for what still waits" : "Nothing here is waiting for you any more";
}

/** What a message says after the questions that it lists. */
export function leftOut({ listed, total }: Digest): string[] {
  if (listed.length === 0) return ["Your sign-in has ended. Sign in to the inbox to see more."];
  return total > listed.length ? [`And ${(total - listed.length).toLocaleString("en")} more.`] : [];
}
