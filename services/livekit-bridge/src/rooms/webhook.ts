import type { IncomingMessage, RequestListener } from "node:http";
import { HandraiseError, instant, MAX_BODY_BYTES, type RoomRecord, tooLarge } from "@handraise/contracts";
import { type ServiceContext, sendJson } from "@handraise/runtime";
import { type WebhookEvent, WebhookReceiver } from "livekit-server-sdk";
import { Counter } from "prom-client";
import type { LiveKitSettings } from "../settings.ts";
import { ended, joined, left, participantOf, roomOf } from "./facts.ts";
import type { Rooms } from "./rooms.ts";

function factIn({ event, participant }: WebhookEvent): ((room: RoomRecord) => RoomRecord) | undefined {
  if (event === "room_started") return (room) => room;
  if (event === "room_finished") return (room) => ended(room, instant());
  if (!participant?.sid) return undefined;
  const stay = participantOf(participant);
  if (event === "participant_joined") return (room) => joined(room, stay);
  if (event !== "participant_left" && event !== "participant_connection_aborted") return undefined;
  return (room) => left(room, stay, instant());
}

async function textOf(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** `POST /livekit/webhook`. It answers 200 once the fact is stored, so that LiveKit repeats what was not. */
export function webhookListener(
  { log, metrics }: ServiceContext,
  settings: LiveKitSettings,
  rooms: Rooms,
): RequestListener {
  const receiver = new WebhookReceiver(settings.LIVEKIT_API_KEY, settings.LIVEKIT_API_SECRET);
  const answered = new Counter({
    name: "handraise_livekit_webhooks_total",
    help: "LiveKit webhooks answered, by HTTP status.",
    labelNames: ["status"],
    registers: [metrics],
  });

  async function take(request: IncomingMessage): Promise<void> {
    if (request.method !== "POST" || request.url?.split("?", 1)[0] !== "/livekit/webhook") {
      throw new HandraiseError("not_found", "There is no such route. LiveKit posts to /livekit/webhook.");
    }
    const event = await receiver.receive(await textOf(request), request.headers.authorization).catch(() => {
      throw new HandraiseError("unauthorized", "This is not a webhook that was signed with LIVEKIT_API_KEY's secret.");
    });
    const fact = factIn(event);
    if (fact && event.room?.sid) await rooms.note(roomOf(event.room), fact);
  }

  // Only a warning, since anybody can break off a request.
  function refusalFor(err: unknown): HandraiseError {
    if (err instanceof HandraiseError) return err;
    log.warn({ err }, "a webhook failed");
    return new HandraiseError("internal", "The webhook failed. The bridge's log has the cause.");
  }

  return async (request, response) => {
    const { status, body } = await take(request).then(() => ({ status: 200, body: {} }), refusalFor);
    answered.inc({ status });
    request.resume();
    sendJson(response, status, body);
  };
}
