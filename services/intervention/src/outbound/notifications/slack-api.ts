import { setTimeout as delay } from "node:timers/promises";
import { HandraiseError } from "@handraise/contracts";
import { commaList } from "@handraise/runtime";
import type { KnownBlock, WebClient } from "@slack/web-api";
import { z } from "zod";
import { DeliveryFailure } from "../courier.ts";

/** Slack allows about one message a second in a channel. */
const POST_INTERVAL_MS = 1000;
const MAX_PAUSE_MS = 60_000;
const CANNOT_BE_UPDATED = ["message_not_found", "cant_update_message", "edit_window_closed"];

export const SlackNotifierSettings = z
  .object({
    HANDRAISE_SLACK_BOT_TOKEN: z
      .string()
      .optional()
      .describe("A Slack bot token with the scope chat:write. It switches direct messages on."),
    HANDRAISE_SLACK_CHANNEL: commaList
      .pipe(z.array(z.string().regex(/^(.+=)?[^=]+$/, "expected a channel, or namespace=channel")).min(1))
      .optional()
      .describe(
        "The channel for questions. An entry namespace=channel gives a namespace its own. " +
          "With only such entries, no other namespace is announced.",
      ),
    HANDRAISE_SLACK_API_URL: z
      .url({ protocol: /^https?$/ })
      .default("https://slack.com/api/")
      .describe("Where Slack's Web API is."),
  })
  .refine(
    (settings) => settings.HANDRAISE_SLACK_BOT_TOKEN || !settings.HANDRAISE_SLACK_CHANNEL,
    "HANDRAISE_SLACK_CHANNEL needs HANDRAISE_SLACK_BOT_TOKEN.",
  );

/** Where a message is. */
export interface Posted {
  channel: string;
  ts: string;
}

interface Message {
  text: string;
  blocks: KnownBlock[];
}

/** Posts and updates messages, within Slack's rate limits. */
export class SlackApi {
  readonly #notBefore = new Map<string, number>();
  #client: Promise<WebClient> | undefined;

  constructor(
    private readonly token: string,
    private readonly slackApiUrl: string,
  ) {}

  /** With `under`, it is a reply in that message's thread that is also sent to the channel. */
  async post(channel: string, message: Message, stopping: AbortSignal, under?: string): Promise<Posted> {
    const asText = { mrkdwn: false, parse: "none", unfurl_links: false, unfurl_media: false } as const;
    const plain = { ...message, ...asText, channel };
    const post = (client: WebClient) =>
      client.chat.postMessage(under ? { ...plain, thread_ts: under, reply_broadcast: true } : plain);
    const answer = await this.#call(`post ${channel}`, POST_INTERVAL_MS, post, stopping);
    return { channel: answer.channel ?? channel, ts: String(answer.ts) };
  }

  async update({ channel, ts }: Posted, message: Message, stopping: AbortSignal): Promise<void> {
    const update = (client: WebClient) =>
      client.chat.update({ ...message, channel, ts, parse: "none" }).catch((error) => {
        if (!CANNOT_BE_UPDATED.includes(error.data?.error)) throw error;
      });
    await this.#call("update", 0, update, stopping);
  }

  /** Calls that share a rate limit keep `intervalMs` apart, and all wait once Slack has said 429 to one. */
  async #call<T>(limit: string, intervalMs: number, call: (client: WebClient) => Promise<T>, signal: AbortSignal) {
    this.#client ??= this.#connect();
    const client = await this.#client;
    for (let waitMs = this.#waitFor(limit); waitMs > 0; waitMs = this.#waitFor(limit)) {
      if (waitMs > MAX_PAUSE_MS) throw new DeliveryFailure("Slack's rate limit was reached.", waitMs);
      await delay(waitMs, undefined, { signal }).catch(() => {
        throw new HandraiseError("unavailable", "The service is stopping.");
      });
    }
    this.#notBefore.set(limit, Date.now() + intervalMs);
    try {
      return await call(client);
    } catch (error) {
      const { retryAfter, data, statusCode, original } = error as SlackError;
      if (retryAfter !== undefined) this.#notBefore.set(limit, Date.now() + retryAfter * 1000);
      const why =
        retryAfter !== undefined ? "ratelimited" : (data?.error ?? statusCode ?? original?.code ?? "no answer");
      throw new DeliveryFailure(`Slack did not take the call (${why}).`, (retryAfter ?? 0) * 1000);
    }
  }

  #waitFor(limit: string): number {
    return (this.#notBefore.get(limit) ?? 0) - Date.now();
  }

  // The client's own retries are switched off: they would be lost in a restart.
  async #connect(): Promise<WebClient> {
    const { WebClient, LogLevel } = (await import("@slack/web-api")).default;
    return new WebClient(this.token, {
      slackApiUrl: this.slackApiUrl,
      retryConfig: { retries: 0 },
      rejectRateLimitedCalls: true,
      timeout: 10_000,
      logLevel: LogLevel.ERROR,
    });
  }
}

interface SlackError {
  retryAfter?: number;
  statusCode?: number;
  data?: { error?: string };
  original?: { code?: string };
}
