import type { Decision, Intervention } from "@handraise/contracts";
import type { HandraiseError } from "@handraise/contracts/errors";
import { isOpen } from "@handraise/contracts/is-open";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import { address, call, interventionPath } from "../live/api.ts";
import type { Queue } from "../live/queue.ts";

/** A card that the page put up takes no decision this soon, so a doubled click or key cannot decide it unread. */
export const ARMING_MS = 500;

type Reply = { intervention: Intervention; repeated: boolean } | { queued: true };

export interface Attempt {
  state: "sending" | "queued" | "unknown" | "refused" | "late" | "done";
  message?: string;
  fields?: Record<string, string>;
  result?: Intervention;
}

function failure({ code, message, details }: HandraiseError): Attempt {
  if (code === "decision_conflict" || code === "stale") return { state: "late" };
  return code === "unavailable" || code === "internal"
    ? { state: "unknown" }
    : { state: "refused", message, fields: details.fields as Attempt["fields"] };
}

export type Deciding = ReturnType<typeof useDecision>;

export function useDecision(queue: Queue, item: Intervention, offered: boolean, onDone: (item: Intervention) => void) {
  const [attempt, setAttempt] = useState<Attempt>();
  const [armed, setArmed] = useState(!offered);
  const sending = useRef(false);
  useEffect(() => {
    const timer = setTimeout(() => setArmed(true), ARMING_MS);
    return () => clearTimeout(timer);
  }, []);

  // As an effect, so that a slow reply does not move the person on from another card.
  const finish = useEffectEvent(onDone);
  useEffect(() => {
    if (attempt?.result) finish(attempt.result);
  }, [attempt]);

  const offline = queue.state.link === "offline";
  const ready = armed && !offline && isOpen(item) && attempt?.state !== "sending";
  const send = async (decision: Decision) => {
    if (!ready || sending.current) return;
    sending.current = true;
    setAttempt({ state: "sending" });
    const url = address(`${interventionPath(item.id)}/decision`, { namespace: item.namespace });
    try {
      const reply = await call<Reply>("POST", url, { ...decision, digest: item.operation?.digest });
      if ("queued" in reply) return setAttempt({ state: "queued" });
      queue.learn(reply.intervention);
      const beaten = reply.repeated && !isOpen(reply.intervention);
      setAttempt(beaten ? { state: "done" } : { state: "done", result: reply.intervention });
    } catch (error) {
      const { intervention } = (error as HandraiseError).details;
      if (intervention) queue.learn(intervention as Intervention);
      setAttempt(failure(error as HandraiseError));
    } finally {
      sending.current = false;
    }
  };
  return { attempt, ready, offline, send };
}
