import { randomBytes } from "node:crypto";
import { COMMIT_STREAM, COMMITTED, type Resume, subjects } from "@handraise/contracts";
import type { NatsConnection } from "@nats-io/transport-node";

const MAX_PROPOSED = 1000;

/**
 * Hears of endings from their commit, ahead of the stored resume. Returns the name to send with each request.
 *
 * Each attempt at a commit has a subject of its own. First comes the resume that it would give, which counts for
 * nothing yet. Then comes NATS's answer to the write, and only if that says "stored" is the resume the outcome.
 * A busy replica spares itself that, and sends the resume once it has the answer.
 */
export function hearCommits(
  nats: NatsConnection,
  namespace: string,
  agentId: string,
  hear: (resume: Resume) => void,
): string {
  const name = randomBytes(16).toString("hex");
  const proposed = new Map<string, Resume>();
  nats.subscribe(`${subjects.wake(namespace, agentId, name)}.*`, {
    callback(error, message) {
      if (error) return;
      const body = objectIn<Partial<Resume> & { stream?: string; seq?: number; error?: unknown }>(message.string());
      const resume = proposed.get(message.subject);
      if (resume) {
        proposed.delete(message.subject);
        if (body?.stream === COMMIT_STREAM && body.seq && !body.error) hear(resume);
      } else if (body?.namespace === namespace && body.agentId === agentId) {
        if (message.subject.endsWith(`.${COMMITTED}`)) return hear(body as Resume);
        // Those that were never answered.
        if (proposed.size >= MAX_PROPOSED) proposed.clear();
        proposed.set(message.subject, body as Resume);
      }
    },
  });
  return name;
}

export function objectIn<T>(text: string): T | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}
