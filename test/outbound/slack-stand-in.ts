import { createHmac, randomUUID } from "node:crypto";
import type { Scope } from "../stack/processes.ts";
import { startEndpoint } from "./endpoint.ts";

export const BOT_TOKEN = "xoxb-stand-in";
export const SIGNING_SECRET = "stand-in-signing-secret";

/** Every object in a tree of blocks. */
export const nodesOf = (value: any): any[] =>
  typeof value === "object" && value ? [value, ...Object.values(value).flatMap(nodesOf)] : [];

export const buttonsOf = (message: any) => nodesOf(message.blocks).filter(({ type }) => type === "button");
export const labelsOf = (message: any) => buttonsOf(message).map(({ text }) => text.text);

/** The limits that Block Kit's reference gives for what the notifier uses. */
function blocksAreValid(blocks: any[]) {
  const buttons = buttonsOf({ blocks });
  return (
    blocks.length <= 50 &&
    buttons.length <= 25 &&
    new Set(buttons.map(({ action_id }) => action_id)).size === buttons.length &&
    buttons.every(
      ({ text, value = "", url = "" }) => text.text.length <= 75 && value.length <= 2000 && url.length <= 3000,
    ) &&
    nodesOf(blocks).every(({ text }) => text !== "")
  );
}

/**
 * Slack as its documentation describes it: `chat.postMessage` and `chat.update` with errors inside a 200, about one
 * message a second in a channel with short bursts allowed, and button presses that are signed.
 */
export async function startSlack(scope: Scope) {
  const messages: any[] = [];
  const whispers = new Map<string, any>();
  const allowance = new Map<string, number>();
  const state = { refuseNextFor: 0, limited: [] as number[] };

  function secondsToWait(channel: string) {
    const busyUntil = Math.max(allowance.get(channel) ?? 0, Date.now());
    const seconds = state.refuseNextFor || (busyUntil - Date.now() > 2000 ? 1 : 0);
    state.refuseNextFor = 0;
    if (!seconds) allowance.set(channel, busyUntil + 1000);
    return seconds;
  }

  function call(path: string, fields: any) {
    if (!blocksAreValid(fields.blocks)) return { ok: false, error: "invalid_blocks" };
    // A message is posted to a name, a member or an id, but can be updated only by the id.
    if (path === "/api/chat.postMessage") {
      const channel = fields.channel.replace("#", "C").replace(/^U/, "D");
      const ts = `1700000000.${String(messages.length).padStart(6, "0")}`;
      messages.push({ ...fields, channel, ts, postedAt: Date.now() });
      return { ok: true, channel, ts };
    }
    if (path !== "/api/chat.update") return { ok: false, error: "unknown_method" };
    const message = messages.find(({ ts, channel }) => ts === fields.ts && channel === fields.channel);
    return message ? { ok: true, ts: Object.assign(message, fields).ts } : { ok: false, error: "message_not_found" };
  }

  const server = await startEndpoint(scope, (response, { path, headers, text }) => {
    const answer = (body: object, status = 200, extra = {}) =>
      response.writeHead(status, { "content-type": "application/json", ...extra }).end(JSON.stringify(body));
    if (path.startsWith("/respond/")) return whispers.set(path, JSON.parse(text)) && answer({ ok: true });
    if (headers.authorization !== `Bearer ${BOT_TOKEN}`) return answer({ ok: false, error: "invalid_auth" });
    const fields = Object.fromEntries(new URLSearchParams(text));
    const seconds = path.endsWith("postMessage") && secondsToWait(fields.channel);
    if (!seconds) return answer(call(path, { ...fields, blocks: JSON.parse(fields.blocks) }));
    state.limited.push(Date.now());
    answer({ ok: false, error: "ratelimited" }, 429, { "retry-after": seconds });
  });

  /** Presses a button as a user. `whisper` gives what only that user was told. */
  async function press(gateway: string, message: any, label: string, user: string, signing = {}) {
    const { secret = SIGNING_SECRET, ageSeconds = 0 } = signing as any;
    const { action_id, value } = buttonsOf(message).find(({ text }) => text.text === label);
    const respond = `/respond/${randomUUID()}`;
    const payload = {
      type: "block_actions",
      user: { id: user, team_id: "T1" },
      container: { type: "message", message_ts: message.ts, channel_id: message.channel },
      response_url: server.url + respond,
      actions: [{ type: "button", action_id, value }],
    };
    const body = new URLSearchParams({ payload: JSON.stringify(payload) }).toString();
    const timestamp = String(Math.floor(Date.now() / 1000) - ageSeconds);
    const headers = {
      "content-type": "application/x-www-form-urlencoded",
      "x-slack-request-timestamp": timestamp,
      "x-slack-signature": `v0=${createHmac("sha256", secret).update(`v0:${timestamp}:${body}`).digest("hex")}`,
    };
    const { status } = await fetch(`${gateway}/v1/slack/actions`, { method: "POST", headers, body });
    return { status, whisper: () => whispers.get(respond)?.text };
  }

  return { apiUrl: `${server.url}/api/`, messages, state, press };
}
