import type { Intervention } from "@handraise/contracts";
import { useRef, useState } from "react";
import { address, call } from "../live/api.ts";
import type { Queue } from "../live/queue.ts";
import { count } from "../text/visible.ts";

export interface Result {
  id: string;
  status: number;
  intervention?: Intervention;
  repeated?: boolean;
  error?: { message: string };
}

const isOwn = ({ status, repeated }: Result) => status === 200 && !repeated;

function summaryOf(results: Result[]): string {
  const ended = (as: string) => results.filter((each) => isOwn(each) && each.intervention?.status === as).length;
  const parts = {
    approved: ended("approved"),
    denied: ended("denied"),
    "recorded, and waiting for more approvals": ended("pending") + ended("deferred"),
    "stored, to be applied when the service is back": results.filter(({ status }) => status === 202).length,
    "already decided that way": results.filter(({ repeated }) => repeated).length,
    "not applied": results.filter(({ status }) => status >= 400 && status < 500).length,
    "not confirmed, and safe to send again": results.filter(({ status }) => status >= 500).length,
  };
  return Object.entries(parts)
    .flatMap(([words, amount]) => (amount > 0 ? `${count(amount)} ${words}.` : []))
    .join(" ");
}

/** Sends one decision for each of several rows, with the digest that the row showed, and keeps what became of each. */
export function useBatch(queue: Queue) {
  const [results, setResults] = useState<ReadonlyMap<string, Result>>(new Map());
  const [report, setReport] = useState<string>();
  const [busy, setBusy] = useState(false);
  const sending = useRef(false);

  const send = async (rows: Intervention[], action: "approve" | "deny", reason: string) => {
    if (sending.current) return;
    sending.current = true;
    setBusy(true);
    const decisions = rows.map(({ id, operation }) => ({
      id,
      action,
      digest: operation?.digest,
      reason: reason.trim() || null,
    }));
    try {
      const url = address("v1/decisions", { namespace: queue.namespace });
      const answer = await call<{ results: Result[] }>("POST", url, { decisions });
      for (const { intervention } of answer.results) if (intervention) queue.learn(intervention);
      setResults((last) => new Map([...last, ...answer.results.map((each) => [each.id, each] as const)]));
      setReport(summaryOf(answer.results));
    } catch (error) {
      setReport(`Your decisions were not confirmed. ${(error as Error).message} It is safe to send them again.`);
    } finally {
      sending.current = false;
      setBusy(false);
    }
  };
  return { results, report, busy, send };
}
