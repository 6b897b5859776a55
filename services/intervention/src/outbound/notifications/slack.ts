import { type Intervention, isOpen, stableId } from "@handraise/contracts";
import { readSettings } from "@handraise/runtime";
import { DeliveryFailure } from "../courier.ts";
import type { Notice, Notifier, NotifierSetup, Subject } from "./notifier.ts";
import { type Posted, SlackApi, SlackNotifierSettings } from "./slack-api.ts";
import { slackMessage, slackNudge } from "./slack-message.ts";

export const slack: NotifierSetup = (env) => {
  const settings = readSettings(SlackNotifierSettings, env);
  const { HANDRAISE_SLACK_BOT_TOKEN: token, HANDRAISE_SLACK_CHANNEL: channels } = settings;
  return token && channels ? new Slack(new SlackApi(token, settings.HANDRAISE_SLACK_API_URL), channels) : undefined;
};

/** Keeps one message for each question, and makes it show the question as it is now. */
class Slack implements Notifier<Posted> {
  readonly name = "slack";
  readonly atOnce = 1;
  /** By namespace. The one for all others is under "". */
  readonly #channels: Map<string, string>;

  constructor(
    private readonly api: SlackApi,
    channels: string[],
  ) {
    const split = (entry: string, at = entry.lastIndexOf("=")) =>
      [entry.slice(0, Math.max(0, at)), entry.slice(at + 1)] as const;
    this.#channels = new Map(channels.map((entry) => split(entry)));
  }

  covers(intervention: Pick<Intervention, "namespace">): boolean {
    return this.#channelFor(intervention) !== undefined;
  }

  async send(notice: Notice, subject: Subject<Posted>, { stopping }: { stopping: AbortSignal }): Promise<void> {
    const posted = await subject.recall();
    if (!posted) return this.#announce(notice, subject, stopping);
    const now = await this.#refresh(posted, notice, subject, stopping);
    if (!now || !isOpen(now) || (notice.type !== "reminded" && notice.type !== "escalated")) return;
    await this.api.post(posted.channel, slackNudge(notice), stopping, posted.ts);
  }

  #channelFor({ namespace }: Pick<Intervention, "namespace">): string | undefined {
    return this.#channels.get(namespace) ?? this.#channels.get("");
  }

  /** Only the first notice posts, so that there is one message. Nobody is called to a question that is over. */
  async #announce(notice: Notice, subject: Subject<Posted>, stopping: AbortSignal): Promise<void> {
    const now = await subject.current();
    const channel = this.#channelFor(notice.intervention);
    if (!now || !isOpen(now) || !channel || notice.type === "updated") return;
    if (notice.type !== "requested") throw new DeliveryFailure("The question's own message has not been posted yet.");
    const message = slackMessage(now, notice);
    const posted = await this.api.post(channel, message, stopping);
    await subject.remember(posted);
    // A notice that came meanwhile found no message to update.
    await this.#refresh(posted, notice, subject, stopping, stableId(message));
  }

  // It looks again after each update, so that of two that race, the older state cannot be the one that stays.
  async #refresh(posted: Posted, notice: Notice, subject: Subject<Posted>, stopping: AbortSignal, shows = "") {
    for (let shown = shows; ; ) {
      const now = await subject.current();
      const message = now && slackMessage(now, notice);
      if (!message || stableId(message) === shown) return now;
      await this.api.update(posted, message, stopping);
      shown = stableId(message);
    }
  }
}
