import { DEFAULT_NAMESPACE, Namespace } from "@handraise/contracts";
import { wholeNumber } from "@handraise/runtime";
import { z } from "zod";

const Server = z.url({
  protocol: /^(ws|http)s?$/,
  error: "expected a URL that starts with ws://, wss://, http:// or https://",
});

export const LiveKitSettings = z.object({
  LIVEKIT_URL: Server.describe("The LiveKit server. `handraise up` runs the bridge only if this is set."),
  LIVEKIT_API_KEY: z.string().describe("A LiveKit API key. Webhooks must be signed with the same one."),
  LIVEKIT_API_SECRET: z.string().describe("That key's secret."),
  HANDRAISE_LIVEKIT_GRACE_MS: wholeNumber(0, 86_400_000)
    .default(60_000)
    .describe("How long an agent that left a room has to come back or be replaced."),
  HANDRAISE_LIVEKIT_RECONCILE_MS: wholeNumber(100, 3_600_000)
    .default(5000)
    .describe("How often the stored rooms are compared with LiveKit's. The pause doubles while LiveKit answers 429."),
  HANDRAISE_LIVEKIT_RECONCILE_ROOMS: wholeNumber(1, 100_000)
    .default(40)
    .describe(
      "How many rooms have their participants listed at each comparison, by all bridges together. New and " +
        "changed rooms and those with questions go first. The defaults make at most about 500 calls a minute. " +
        "With more rooms than this, use webhooks, or an agent's leaving is seen only at its room's turn.",
    ),
  HANDRAISE_LIVEKIT_AT_ONCE: wholeNumber(1, 10_000)
    .default(128)
    .describe("How many first attempts a bridge has under way at once, and how many rooms it tries again."),
  HANDRAISE_LIVEKIT_JOIN: z
    .enum(["off", "listen", "take-over"])
    .default("off")
    .describe("Whether somebody who may decide a question can listen to its call, or also take it over."),
  HANDRAISE_LIVEKIT_PUBLIC_URL: Server.optional().describe(
    "Where browsers reach the LiveKit server, if not at `LIVEKIT_URL`.",
  ),
  HANDRAISE_LIVEKIT_SEAT_MS: wholeNumber(2000, 300_000)
    .default(15_000)
    .describe("How long a person stays in a call after their browser has gone, or their sign-in has ended."),
  HANDRAISE_LIVEKIT_NAMESPACE: Namespace.default(DEFAULT_NAMESPACE).describe(
    "The namespace whose operators see the rooms and their agents on a dashboard.",
  ),
});

export type LiveKitSettings = z.infer<typeof LiveKitSettings>;
