import { type Seat, type SeatClaims, type Signer, WARRANT_TYP } from "@handraise/contracts";
import { AccessToken, TrackSource } from "livekit-server-sdk";
import type { LiveKitSettings } from "../settings.ts";

const TOKEN_SECONDS = 30;

const GRANTS = {
  listen: { canPublish: false, hidden: true },
  speak: { canPublish: true, canPublishSources: [TrackSource.MICROPHONE] },
};

/** A speaker's token carries our signed word in its metadata. So the agent falls silent with no bridge to tell it. */
export function tokenFor(seat: Seat, room: string, sign: Signer, settings: LiveKitSettings): Promise<string> {
  const { identity, roomSid, mode } = seat;
  const claims: SeatClaims = { roomSid, identity };
  const metadata = mode === "speak" ? sign(JSON.stringify(claims), WARRANT_TYP) : undefined;
  const token = new AccessToken(settings.LIVEKIT_API_KEY, settings.LIVEKIT_API_SECRET, {
    identity,
    metadata,
    ttl: TOKEN_SECONDS,
  });
  // No agent takes this kind for its caller, and it neither fills a room nor keeps it open.
  token.kind = "agent";
  token.addGrant({
    room,
    roomJoin: true,
    canSubscribe: true,
    canPublishData: false,
    canUpdateOwnMetadata: false,
    ...GRANTS[mode],
  });
  return token.toJwt();
}
