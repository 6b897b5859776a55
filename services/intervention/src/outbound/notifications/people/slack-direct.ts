import { type Address, slackEscaped } from "@handraise/contracts";
import { readSettings, SlackUserSettings } from "@handraise/runtime";
import { type Posted, SlackApi, SlackNotifierSettings } from "../slack-api.ts";
import { openingButtons, paragraph, richText, slackMessage } from "../slack-message.ts";
import { inboxUrl, linkTo } from "../wording.ts";
import type { Channel, ChannelSetup } from "./channel.ts";
import { asking, type Digest, fateOf, headline, leftOut, onlyOne } from "./digest.ts";

/** One question is shown as in a channel. Several are listed, and decided in the inbox. */
export const slackDirect: ChannelSetup = (env) => {
  const { HANDRAISE_SLACK_BOT_TOKEN: token, HANDRAISE_SLACK_API_URL: url } = readSettings(SlackNotifierSettings, env);
  if (!token) return undefined;
  const api = new SlackApi(token, url);
  const deciders = new Map(readSettings(SlackUserSettings, env).HANDRAISE_SLACK_USERS);
  const inbox = inboxUrl(env);

  function messageFor({ address }: Address, digest: Digest) {
    const link = inbox ? linkTo(inbox, digest.place) : null;
    const one = onlyOne(digest);
    if (one) return slackMessage(one.intervention, { uid: one.uid, link }, deciders.has(address));
    const lines = digest.listed.map(({ intervention, waits }) =>
      waits ? asking(intervention) : `${fateOf(intervention)} ${asking(intervention)}`,
    );
    const elements = openingButtons(link);
    const blocks = [
      richText(paragraph(headline(digest), true)),
      ...[...lines, ...leftOut(digest)].map((line) => richText(paragraph(line))),
      ...(elements.length > 0 ? [{ type: "actions", elements } as const] : []),
    ];
    return { text: headline(digest), blocks };
  }

  return {
    name: "slack",
    pause: 1,
    faultIn: ({ address }) =>
      /^[UW][A-Z0-9]{2,30}$/.test(address) ? undefined : "address: expected a Slack member id, such as U024BE7LH.",
    sendCode: ({ address }, text, { closed }) =>
      api.post(address, { text: slackEscaped(text), blocks: [richText(paragraph(text))] }, closed),
    announce: (to, digest, { closed }) => api.post(to.address, messageFor(to, digest), closed),
    async amend(to, amendments, { closed }) {
      for (const { sent, digest } of amendments) await api.update(sent, messageFor(to, digest), closed);
    },
  } satisfies Channel<Posted>;
};
