import { type Caller, DEFAULT_NAMESPACE, HandraiseError, matchesRooms, mayActFor } from "@handraise/contracts";
import { z } from "zod";

const ENTRY = /^(?:([^/=]+)\/)?([^=]+)=(.+)$/;

export const RoomAccessSettings = z.object({
  HANDRAISE_LIVEKIT_ALLOW: z
    .string()
    .transform((text, context) =>
      text.split(",").map((entry) => {
        const [, namespace = DEFAULT_NAMESPACE, agent = "", rooms = ""] =
          ENTRY.exec(entry)?.map((part) => part?.trim()) ?? [];
        if (!agent || !rooms) context.addIssue("expected entries such as support=call-*, with commas between them");
        return { namespace, agent, rooms };
      }),
    )
    .optional()
    .describe(
      "Which agents may ask from which LiveKit rooms, such as `support=call-*,sales/*=out-*`. An entry is `agent=rooms` " +
        "or `namespace/agent=rooms`. `*` is any agent, or any text in a room's name. Unset, any agent may name any room.",
    ),
});

export type RoomAccessSettings = z.infer<typeof RoomAccessSettings>;

/** It is checked before LiveKit is asked, so a refusal says nothing of the room. */
export function checkRoomAccess(
  { HANDRAISE_LIVEKIT_ALLOW: allowed }: RoomAccessSettings,
  room: string,
  { namespace, caller }: { namespace: string; caller: Caller },
): void {
  const own = allowed?.filter(
    (entry) => entry.namespace === namespace && (entry.agent === "*" || mayActFor(caller, entry.agent)),
  );
  if (!own || own.some(({ rooms }) => matchesRooms(rooms, room))) return;
  throw new HandraiseError("forbidden", "resume.room: HANDRAISE_LIVEKIT_ALLOW does not give this agent that room.");
}
