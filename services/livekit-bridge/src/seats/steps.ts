import { commands, type EventType, type Seat, stableId, timelineCommands } from "@handraise/contracts";
import { newCommand } from "@handraise/store";
import type { Bus } from "../uses.ts";
import { ENDINGS } from "./rules.ts";

const BRIDGE = { role: "service", name: "livekit-bridge" } as const;

interface Step {
  type: EventType;
  summary: string;
  severity?: "warning";
  contentText?: string;
}

/** What the timeline says of a seat. The list only grows. */
export function stepsOf({ by: { id: name }, mode, ended, returnedAt }: Seat): Step[] {
  const speaks = mode === "speak";
  const first: Step = speaks
    ? { type: "CallTakenOver", summary: `${name} took over the call.` }
    : { type: "CallListenedTo", summary: `${name} began to listen.` };
  if (!ended) return [first];

  const { how, note } = ended;
  const why = how === "left" || how === "replaced" ? "" : ` ${ENDINGS[how]}`;
  let last: Step = { type: "CallLeft", summary: `${name} ${speaks ? "left the call" : "stopped listening"}.${why}` };
  if (how === "hung_up") last = { type: "CallEnded", summary: `${name} ended the call.` };
  else if (speaks && how !== "call_over") {
    last = { type: "CallHandedBack", summary: `${name} handed the call back.${why}`, contentText: note };
  }
  if (!returnedAt) return [first, last];
  const summary = `The token of ${name} was used after their turn had ended. They were removed from the call.`;
  return [first, last, { type: "CallLeft", summary, severity: "warning" }];
}

/** Puts the steps that are not there yet in the timeline, and returns their number in all. Repeating it doubles nothing. */
export async function tell(bus: Bus, seat: Seat): Promise<number> {
  const { namespace, id, uid, agentId, taskId, sessionId } = seat.question;
  const origin = { namespace, caller: BRIDGE };
  const taskName = taskId ?? `call:${uid}`;
  const steps = stepsOf(seat);
  for (const [index, step] of steps.entries()) {
    if (index < seat.told) continue;
    const content = {
      interventionId: id,
      actor: seat.by.id,
      mode: seat.mode,
      how: index === 1 ? seat.ended?.how : undefined,
    };
    const sessionName = taskId ? undefined : (sessionId ?? undefined);
    const event = newCommand(timelineCommands.event, origin, {
      ...step,
      taskName,
      agentName: agentId,
      sessionName,
      content,
    });
    await bus.commands.send({ ...event, id: stableId(seat.identity, index) });
  }
  // A task that was made only to hold these steps has nobody else to end it.
  if (!taskId && seat.ended) {
    await bus.commands.send(newCommand(commands.task, origin, { taskId: taskName, agentId, status: "succeeded" }));
  }
  return steps.length;
}
