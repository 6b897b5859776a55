import { againId, type Intervention, isOpen, type SanitizedRequest } from "@handraise/contracts";
import { calls } from "./calls.ts";
import { ignoreRefusal } from "./failures.ts";
import type { Link } from "./link.ts";

export interface Turnover {
  /** The request, under the first of its ids that is unused, open or decided. */
  request: SanitizedRequest;
  /** The questions before it, whose resumes nobody has acknowledged. */
  passed: string[];
}

const isUndecided = (asked: Intervention) => !isOpen(asked) && asked.status !== "approved" && asked.status !== "denied";

/** It opens no question itself, so one that ends as soon as it is asked cannot start a loop. */
export async function pastUndecided(
  link: Link,
  first: SanitizedRequest,
  signal: AbortSignal,
  forMs?: number,
): Promise<Turnover> {
  async function standingOf(request: SanitizedRequest): Promise<Intervention | undefined> {
    const found = await link.transport.read(request.id, signal).catch(ignoreRefusal("not_found"));
    if (!found || !isOpen(found)) return found;
    // Its timer may be late. A repeat ends it if the deadline has passed.
    const answer = await link.transport.send<{ intervention: Intervention }>(calls.request(request), signal);
    return "intervention" in answer ? answer.intervention : found;
  }

  const passed: string[] = [];
  for (let count = 0; ; count++) {
    const request = count === 0 ? first : { ...first, id: againId(first.id, count) };
    const standing = await link.persist(() => standingOf(request), signal, forMs);
    if (!standing || !isUndecided(standing)) return { request, passed };
    if (standing.delivery === "pending") passed.push(request.id);
  }
}
