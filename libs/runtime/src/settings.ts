import { z } from "zod";

export type Env = Record<string, string | undefined>;

const asked = new Set<string>();

/** Reads variables by a schema whose keys are their names. A fault names the variable, and never its value. */
export function readSettings<Schema extends z.ZodObject>(schema: Schema, env: Env): z.infer<Schema> {
  for (const name of Object.keys(schema.shape)) asked.add(name);
  const given = Object.keys(schema.shape).map((name) => [name, env[name]?.trim() || undefined]);
  const result = schema.safeParse(Object.fromEntries(given));
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path: [name], message }) => {
    if (name === undefined) return message;
    return env[String(name)]?.trim() ? `${String(name)} is wrong: ${message}.` : `${String(name)} must be set.`;
  });
  throw new Error(faults.join(" "));
}

/** Each variable that nothing has read, and that is a slip of the hand away from a setting. */
export function misspeltSettings(env: Env): { name: string; meant: string }[] {
  const unread = Object.keys(env).filter((name) => /^HAND|^NATS_|^LIVEKIT_/.test(name) && !asked.has(name));
  return unread.flatMap((name) => [...asked].filter((meant) => isSlip(name, meant)).map((meant) => ({ name, meant })));
}

/** They differ in one place, by at most two letters. */
function isSlip(one: string, other: string): boolean {
  let [start, end] = [0, 0];
  while (start < one.length && one[start] === other[start]) start++;
  while (end < Math.min(one.length, other.length) - start && one.at(-1 - end) === other.at(-1 - end)) end++;
  return Math.max(one.length, other.length) - start - end <= 2;
}

export const wholeNumber = (min: number, max: number) => {
  const error = `expected a whole number from ${min} to ${max}`;
  return z.coerce.number({ error }).int({ error }).min(min, { error }).max(max, { error });
};

export const commaList = z.string().transform((text) => text.split(/[\s,]+/).filter(Boolean));

export const HostSettings = z.object({
  HANDRAISE_HOST: z.string().default("127.0.0.1").describe("The address that the service listens on."),
  HANDRAISE_PORT: wholeNumber(0, 65535).optional().describe("Its port. Each service has its own default, from 8686."),
  HANDRAISE_PUBLIC_PORT: wholeNumber(1, 65535)
    .optional()
    .describe("A second port that serves everything but /metrics, for an Ingress or a proxy."),
  HANDRAISE_LOG_LEVEL: z
    .enum(["trace", "debug", "info", "warn", "error", "fatal", "silent"])
    .default("info")
    .describe("The least severe level that is logged."),
  HANDRAISE_DRAIN_DELAY_MS: wholeNumber(0, 60_000)
    .default(0)
    .describe("How long a service keeps serving after SIGTERM while /readyz fails, so that a load balancer notices."),
});

/** Read by the gateway and by the intervention service. */
export const PublicUrlSettings = z.object({
  HANDRAISE_PUBLIC_URL: z
    .url({ protocol: /^https?$/, error: "expected an http:// or https:// address" })
    .optional()
    .describe("The address at which people open the inbox. Notifications link to it. With https, cookies are Secure."),
});

const SlackUser = z
  .string()
  .regex(/^[UW][A-Z0-9]+=./, "expected a Slack member id and a token's name, as in U024BE7LH=ops")
  .transform((entry) => [entry.slice(0, entry.indexOf("=")), entry.slice(entry.indexOf("=") + 1)] as const);

/** The gateway takes their presses, and the intervention service puts buttons in their direct messages. */
export const SlackUserSettings = z.object({
  HANDRAISE_SLACK_USERS: commaList
    .pipe(z.array(SlackUser))
    .optional()
    .describe("Who may decide in Slack: entries member-id=token-name, separated by commas."),
});
