import { HandraiseError } from "@handraise/contracts";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import { wholeNumber } from "./settings.ts";

const MIN_WAIT_MS = 1000;
const SPANS = { MINUTE: 60_000, DAY: 86_400_000 };

const limit = (byDefault: number, meaning: string) =>
  wholeNumber(0, 2 ** 40)
    .default(byDefault)
    .describe(`${meaning} More gets 429. 0 means no limit.`);

const CALLS = "on one replica, which may come all at once. Each 2 KiB of a body counts as one more.";

/** Read by the gateway and by the intervention service. */
export const CallLimitSettings = z.object({
  HANDRAISE_AGENT_CALLS_PER_MINUTE: limit(200_000, `The calls of one agent ${CALLS}`),
  HANDRAISE_NAMESPACE_CALLS_PER_MINUTE: limit(2_000_000, `The calls of all agents of a namespace ${CALLS}`),
});

export const WorkLimitSettings = z.object({
  HANDRAISE_AGENT_ASKS_PER_MINUTE: limit(20_000, "The questions of one agent on one replica."),
  HANDRAISE_NAMESPACE_ASKS_PER_MINUTE: limit(200_000, "The questions of a namespace on one replica."),
  HANDRAISE_AGENT_MB_PER_DAY: limit(
    1024,
    "The mebibytes of questions, tasks, events and journals of one agent on one replica.",
  ),
  HANDRAISE_NAMESPACE_MB_PER_DAY: limit(10_240, "The same for a namespace."),
  HANDRAISE_AGENT_MAX_OPEN: limit(200_000, "The open questions of one agent."),
  HANDRAISE_NAMESPACE_MAX_OPEN: limit(1_000_000, "The open questions of a namespace."),
});

export const callsIn = (bytes: number): number => 1 + Math.floor(bytes / 2048);

export function overLimit(setting: string, limit: number, retryAfterMs: number): HandraiseError {
  const whose = setting.includes("_AGENT_") ? "This agent" : "This namespace";
  return new HandraiseError("rate_limited", `${whose} has reached its limit: ${setting} is ${limit}.`, {
    retryAfterMs,
  });
}

/** So much in each span for each key. It refills evenly, and a whole span's worth may be used at once. */
export class Allowance {
  readonly #used = new LRUCache<string, { amount: number; at: number }>({ max: 100_000 });

  constructor(
    private readonly setting: string,
    private readonly limit: number,
    private readonly spanMs: number,
  ) {}

  /** Throws if the amount does not fit now. Otherwise gives the function that uses it up. */
  check(key: string, wanted: number, now: number): () => void {
    const { limit, spanMs } = this;
    if (limit === 0) return () => {};
    const { amount = 0, at = now } = this.#used.get(key) ?? {};
    // Or one large call could never fit.
    const used = Math.max(0, amount - (Math.max(0, now - at) * limit) / spanMs) + Math.min(wanted, limit);
    if (used > limit)
      throw overLimit(this.setting, limit, Math.max(MIN_WAIT_MS, Math.ceil(((used - limit) * spanMs) / limit)));
    return () => this.#used.set(key, { amount: used, at: Math.max(at, now) });
  }
}

/** The allowance that a setting of the form `…_PER_MINUTE` or `…_PER_DAY` gives. */
export const allowanceOf = <Name extends `${string}_PER_${keyof typeof SPANS}`>(
  settings: Record<Name, number>,
  name: Name,
) => new Allowance(name, settings[name], name.endsWith("DAY") ? SPANS.DAY : SPANS.MINUTE);
