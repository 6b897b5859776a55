import { setTimeout as delay } from "node:timers/promises";
import { HandraiseError, parse, readBody, SlackButton, slackEscaped } from "@handraise/contracts";
import { commaList, readSettings, SlackUserSettings } from "@handraise/runtime";
import { z } from "zod";
import type { Api, Gateway } from "../gateway.ts";
import { refusals } from "../http/openapi.ts";
import { press } from "./press.ts";
import { checkSlackSignature } from "./signature.ts";

/** Slack shows an error if it has no answer after 3 s. */
const ANSWER_WITHIN_MS = 2500;

export const SlackSettings = z
  .object({
    HANDRAISE_SLACK_SIGNING_SECRET: commaList
      .optional()
      .describe("The Slack app's signing secret, which switches its buttons on. Give two while it is rotated."),
    ...SlackUserSettings.shape,
  })
  .refine(
    (settings) => !settings.HANDRAISE_SLACK_SIGNING_SECRET === !settings.HANDRAISE_SLACK_USERS,
    "Set both HANDRAISE_SLACK_SIGNING_SECRET and HANDRAISE_SLACK_USERS, or neither.",
  );

const BlockActions = z.object({
  user: z.object({ id: z.string() }),
  response_url: z.url({ protocol: /^https?$/ }).optional(),
  actions: z.array(z.object({ action_id: z.string(), value: z.string().optional() })).default([]),
});

/** The buttons of the Slack notifier's messages. */
export const slack: Api = (env) => {
  const { HANDRAISE_SLACK_SIGNING_SECRET: secrets, HANDRAISE_SLACK_USERS: users } = readSettings(SlackSettings, env);
  const tokenNames = new Map(users);

  return (app, gateway) => {
    if (!secrets) return;
    // The signature is over the very bytes that were sent.
    app.removeAllContentTypeParsers();
    app.addContentTypeParser("*", { parseAs: "buffer" }, async (_request: unknown, body: Buffer) => body);

    app.post(
      "/v1/slack/actions",
      {
        config: { roles: "anyone" },
        schema: { summary: "Slack's request URL for buttons", response: { 200: z.void(), ...refusals } },
      },
      async ({ headers, body }, reply) => {
        const bytes = (body as Buffer | undefined) ?? Buffer.alloc(0);
        checkSlackSignature(secrets, headers, bytes);
        const payload = new URLSearchParams(bytes.toString()).get("payload");
        // Slack also checks the certificate with a request that has none.
        if (!payload) return reply.send();
        const { user, actions, response_url } = parse(BlockActions, readBody(Buffer.from(payload)));
        // It reports a press on the link as well, which has no value and decides nothing.
        const value = actions.find(({ action_id }) => action_id.startsWith("handraise."))?.value;
        if (!value) return reply.send();

        const button = parse(SlackButton, readBody(Buffer.from(value)));
        const told = press(gateway, button, user.id, tokenNames.get(user.id))
          .catch((error) => refusalText(gateway, error))
          .then((text) => (text && response_url ? tell(response_url, text) : undefined))
          .catch((err) => gateway.log.warn({ err }, "a Slack user could not be answered"));
        await Promise.race([told, delay(ANSWER_WITHIN_MS, undefined, { ref: false })]);
        return reply.send();
      },
    );
  };
};

function refusalText({ log }: Gateway, error: unknown): string {
  if (error instanceof HandraiseError && error.status < 500) return `Not applied. ${error.message}`;
  log.warn({ err: error }, "a decision from Slack failed");
  return "Your decision may not have been stored. Press the button again.";
}

/** Only the person who pressed sees it. */
async function tell(responseUrl: string, text: string): Promise<void> {
  const message = { response_type: "ephemeral", replace_original: false, mrkdwn: false, text: slackEscaped(text) };
  const answer = await fetch(responseUrl, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(message),
    redirect: "error",
    signal: AbortSignal.timeout(10_000),
  });
  await answer.body?.cancel();
  if (!answer.ok) throw new Error(`Slack answered ${answer.status}.`);
}
