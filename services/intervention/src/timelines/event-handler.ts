import { isUnavailable } from "@handraise/bus";
import {
  actingAgent,
  type EventDraft,
  HandraiseError,
  type Reply,
  type SanitizedEvent,
  type SubmittedEvent,
  sanitizeEvent,
  stableId,
  type TimelineEvent,
  textIn,
  timelineCommands,
} from "@handraise/contracts";
import type { Cause } from "@handraise/decider";
import { approvalRequested } from "../commit/events.ts";
import { type Handler, handler, replyOf, taskLane } from "../commit/handler.ts";
import { openIntervention } from "../commit/opening.ts";
import type { Records } from "../commit/records.ts";
import type { Context } from "../uses.ts";
import { requestFor } from "./approval-request.ts";
import type { EventTasks } from "./event-tasks.ts";

const FAILED = "The event failed. The service's log has the cause.";

type Body = SubmittedEvent & { taskName: string };
type Draft = EventDraft & SanitizedEvent & { agentName: string };

const receipt = ({ id, seq, createdAt }: TimelineEvent, more?: object): Reply => ({
  status: 201,
  body: { id, seq, createdAt, ...more },
});

export function eventHandler({ bus, log }: Context, records: Records, tasks: EventTasks): Handler {
  async function draftOf(body: Body, cause: Cause): Promise<Draft> {
    const { caller, namespace, at } = cause;
    const event = sanitizeEvent(body, { byService: caller.role === "service" });
    // A credential that is tied to an agent writes under that name, whatever the event says.
    const agentId = actingAgent(caller, caller.role === "agent" && caller.agentId ? undefined : event.agentName);
    const task = await tasks.of(body.taskName, { agentId, sessionId: event.sessionName }, cause);
    return {
      ...event,
      id: event.id === undefined ? stableId("event", cause.id) : stableId("event", task.private.uid, agentId, event.id),
      givenId: event.id,
      namespace,
      taskName: task.id,
      sessionName: task.sessionId ?? undefined,
      agentName: agentId,
      createdAt: at,
    };
  }

  /** The intervention's record holds the event, so that one commit makes both. */
  async function ask({ givenId, ...draft }: Draft, cause: Cause): Promise<Reply> {
    const request = requestFor({ ...draft, id: givenId ?? draft.id });
    const { record, refusal } = await openIntervention(records, request, cause);
    if (refusal) throw new HandraiseError(refusal.code, refusal.message);
    const requested = approvalRequested(record, draft.taskName);
    // The preview may be only a part of the arguments.
    const digest = textIn(draft, "targetArgsDigest");
    if (record.private.event && digest !== textIn(requested, "targetArgsDigest")) {
      throw new HandraiseError("request_conflict", "The approval id is taken by a request with another digest.");
    }
    await records.effects.appendEvent(requested);
    const stored = (await bus.timeline.find(requested)) ?? (await bus.timeline.append(requested));
    return receipt(stored, { interventionId: record.id });
  }

  async function runTogether(commands: { body: Body; cause: Cause }[]): Promise<Reply[]> {
    const replies: Reply[] = [];
    const waiting = new Map<number, Draft>();
    const store = async () => {
      const drafts = [...waiting.values()];
      if (drafts[0]) await records.endings.appendMissing(drafts[0].namespace, drafts[0].taskName);
      const events = await bus.timeline.appendAll(drafts);
      for (const [index, place] of [...waiting.keys()].entries())
        replies[place] = receipt(events[index] as TimelineEvent);
      waiting.clear();
    };
    for (const [place, { body, cause }] of commands.entries()) {
      try {
        const draft = await draftOf(body, cause);
        if (draft.type === "ApprovalRequested") replies[place] = await store().then(() => ask(draft, cause));
        else waiting.set(place, draft);
      } catch (error) {
        if (isUnavailable(error)) throw error;
        // Whatever else is wrong with one event must not cost its neighbours theirs.
        if (!(error instanceof HandraiseError)) log.error({ err: error, command: cause.id }, "an event failed");
        replies[place] = replyOf(error instanceof HandraiseError ? error : new HandraiseError("internal", FAILED));
      }
    }
    await store();
    return replies;
  }

  return handler(timelineCommands.event, {
    lanes: ({ taskName }) => [taskLane(taskName)],
    run: async (body, cause) => (await runTogether([{ body, cause }]))[0] as Reply,
    runTogether,
  });
}
