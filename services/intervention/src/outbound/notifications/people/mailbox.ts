import { type Instant, keyOf } from "@handraise/contracts";
import type { Bus } from "../../../uses.ts";

// With the longest ids, this many still fit one record.
/** @limit Reaching a person: The latest questions at one address whose messages are updated */
export const MAX_FOLLOWED = 200;

/** A question that an address has been told of. */
export interface Told {
  key: string;
  uid: string;
  /** When it was asked, or last came back or escalated. */
  calledAt: Instant;
  /** One that rests is open, but is put off or waits for others. */
  state: "waits" | "rests" | "ended";
  /** Set until its message has caught up with it. */
  changed?: true;
}

export interface Message {
  sent: unknown;
  items: Told[];
  incomplete: boolean;
}

/** What one address has been told. */
export interface Mailbox {
  /** Changes with each write. */
  turn?: string;
  /** The revision of the interventions up to which it has heard the news. */
  through: number;
  /** Those that have a question that is open, or whose end is still to be told. Oldest first. */
  messages: Message[];
  /** While a replica is sending to it. */
  busyUntil?: number;
  notBefore?: number;
  problem?: string;
}

/** Drops what is over, and the oldest of what is too much to follow. */
export function worthFollowing(messages: Message[]): Message[] {
  const kept = messages.filter(({ items }) => items.some(({ state, changed }) => changed || state !== "ended"));
  let room = MAX_FOLLOWED;
  const tooOld = kept.findLastIndex(({ items }) => {
    room -= items.length;
    return room < 0;
  });
  return kept.slice(tooOld + 1);
}

export function mailboxOf({ notifications }: Bus, subscriber: string, address: string) {
  const key = keyOf("mailbox", subscriber, address);
  const opened = (memo: unknown) => (memo as Mailbox | undefined) ?? { through: 0, messages: [] };
  const change = (make: (stored: Mailbox) => Mailbox) =>
    notifications.update(key, (ledger = { v: 1, queued: {} }) => ({
      record: { ...ledger, memo: make(opened(ledger.memo)) },
    }));
  return {
    read: async (): Promise<Mailbox> => opened((await notifications.read(key))?.memo),
    change,
    remove: () => notifications.remove(key),
  };
}
