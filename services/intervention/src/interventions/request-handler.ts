import { commands, requestIdOf, sanitizeRequest, stableId, taskIdOf } from "@handraise/contracts";
import type { Cause } from "@handraise/decider";
import { type Handler, handler, interventionLane, taskLane } from "../commit/handler.ts";
import { checkResume, openIntervention, type ResumeChecks, replyToRequest } from "../commit/opening.ts";
import type { Records } from "../commit/records.ts";

// The generated id comes from the command's, so that a redelivery does not ask twice.
const generatedId = ({ id }: Cause) => `intr:${stableId(id)}`;

export function requestHandler(records: Records, checks: ResumeChecks): Handler {
  return handler(commands.request, {
    lanes(body, cause) {
      const taskId = taskIdOf(body);
      return [interventionLane(requestIdOf(body, generatedId(cause))), ...(taskId ? [taskLane(taskId)] : [])];
    },
    async run(body, cause) {
      const request = sanitizeRequest(body, generatedId(cause));
      const room = await checkResume(request.resume ?? { via: "nats" }, checks, cause);
      return replyToRequest(await openIntervention(records, request, cause, room), cause);
    },
  });
}
