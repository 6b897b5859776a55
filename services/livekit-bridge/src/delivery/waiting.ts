import { type InterventionRecord, isOpen, keyOf } from "@handraise/contracts";
import type { LiveInterventions } from "@handraise/store";
import { type Place, placeOf } from "../rooms/state.ts";

type Kept = "id" | "namespace" | "resolvedAt" | "room" | "deliveryError";

/** An intervention that still needs its room: it is open, or its resume has not been acknowledged. */
export interface Question extends Pick<InterventionRecord, Kept> {
  key: string;
  uid: string;
  place: Place;
  /** When this bridge last reported on this revision. */
  reportedAt?: number;
  /** The stay of the agent to which the resume is being sent, since when, and when it is next due. */
  sending?: { stay: string | undefined; since: number; dueAt: number };
}

export function questionOf(record: InterventionRecord): Question | undefined {
  const { id, namespace, resolvedAt, room, deliveryError } = record;
  const place = placeOf(record);
  if (!place || !(isOpen(record) || record.delivery === "pending")) return undefined;
  return { key: keyOf(namespace, id), id, namespace, uid: record.private.uid, resolvedAt, room, deliveryError, place };
}

/** The questions by the name of their room. Whatever a bridge keeps here, another can derive from the records. */
export class Waiting {
  readonly byRoom = new Map<string, Map<string, Question>>();

  constructor(private readonly live: LiveInterventions) {
    live.onChange(({ record }) => this.#learn(record));
  }

  async caughtUp(): Promise<void> {
    const { open, undelivered } = this.live;
    for (const summary of [...open.values(), ...undelivered.values()]) {
      if (summary.via !== "livekit" || summary.delivery === "undeliverable") continue;
      const record = await this.live.load(summary);
      // If it has changed meanwhile, the listener has the newer record.
      if (record && summary === (open.get(summary.key) ?? undelivered.get(summary.key))) this.#learn(record);
    }
  }

  forget(room: string, key: string): void {
    const questions = this.byRoom.get(room);
    if (questions?.delete(key) && questions.size === 0) this.byRoom.delete(room);
  }

  #learn(record: InterventionRecord): void {
    const { resume } = record.private;
    if (resume.via !== "livekit") return;
    const question = questionOf(record);
    if (!question) {
      this.forget(resume.room, keyOf(record.namespace, record.id));
      return;
    }
    const questions = this.byRoom.get(resume.room) ?? new Map<string, Question>();
    const sending = questions.get(question.key)?.sending;
    this.byRoom.set(resume.room, questions.set(question.key, { ...question, sending }));
  }
}
