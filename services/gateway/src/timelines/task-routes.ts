import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import {
  clip,
  Fork,
  ForkRequest,
  HandraiseError,
  keyOf,
  redact,
  stableId,
  type TaskRecord,
  TaskResource,
  Trace,
  timelineCommands,
} from "@handraise/contracts";
import { newCommand } from "@handraise/store";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { respond } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { Queued } from "../http/openapi.ts";
import { ById, route } from "../http/route.ts";
import { idempotencyKey, Limit, PHASES, readTask, refusals, takesAnySuccessAsDone, wholeNumber } from "./orka.ts";
import { TraceBuilder } from "./trace.ts";

/** Leaves room in an id for the suffix of a fork's name. */
const NAME_CHARS = 180;
const MAX_CHILDREN_READ = 100;

const NOT_FORKED = "No intervention replica answered. List the tasks before you fork again.";

const named = (name: string | null) => (name === null ? undefined : { name });

function resourceOf(task: TaskRecord): TaskResource {
  const { fork } = task;
  const annotations = fork && {
    "orka.ai/fork-source-task": fork.sourceTask,
    "orka.ai/fork-source-seq": String(fork.afterSeq),
    "orka.ai/fork-context-truncated": String(fork.truncated),
  };
  return {
    kind: "Task",
    metadata: {
      name: task.id,
      namespace: task.namespace,
      creationTimestamp: task.createdAt,
      annotations: annotations ?? {},
    },
    spec: {
      type: "agent",
      prompt: fork?.prompt ?? undefined,
      agentRef: named(task.agentId),
      sessionRef: named(task.sessionId),
    },
    status: {
      phase: PHASES[task.status],
      message: task.reason ?? task.title ?? undefined,
      resultRef: task.private.result === undefined ? undefined : { available: true },
      progress: task.progress,
      startTime: task.startedAt ?? undefined,
      completionTime: task.endedAt ?? undefined,
    },
  };
}

/** Up to `count` of the tasks last changed before a revision, newest first. A bucket can only be read forwards. */
async function newestTasks({ bus }: Gateway, namespace: string, before: number, count: number) {
  const found: { revision: number; record: TaskRecord }[] = [];
  for (let end = before, window = 2 * count; end > 1 && found.length < count; end -= window, window *= 2) {
    const newest: typeof found = [];
    for await (const entry of bus.tasks.scan(`${keyOf(namespace)}.*`, Math.max(0, end - window - 1))) {
      if (entry.revision >= end) break;
      if (newest.push(entry) > count - found.length) newest.shift();
    }
    found.push(...newest.reverse());
  }
  return found;
}

/** The trace as JSON text. Its timeline is sent as it is read, since that can be larger than memory. */
async function* traceText({ bus }: Gateway, task: TaskRecord, latestSeq: number): AsyncGenerator<string> {
  const builder = new TraceBuilder(task);
  let text = '{"timeline":[';
  let comma = "";
  for await (const event of bus.timeline.log("task", task.namespace, task.id).events(0, latestSeq)) {
    builder.add(event);
    text += comma + JSON.stringify(event);
    comma = ",";
    if (text.length < 64 * 1024) continue;
    yield text;
    text = "";
  }
  const trace = builder.finish();
  const lookUp = async (child: Trace["childTasks"][number]) => {
    const stored = child.name.length <= 400 ? await bus.tasks.read(keyOf(task.namespace, child.name)) : undefined;
    if (stored) Object.assign(child, { agent: stored.agentId ?? undefined, status: stored.status });
  };
  await Promise.allSettled(trace.childTasks.slice(0, MAX_CHILDREN_READ).map(lookUp));
  yield `${text}],${JSON.stringify(trace).slice(1)}`;
}

export function taskRoutes(app: App, gateway: Gateway): void {
  const { bus } = gateway;

  app.get(
    "/api/v1/tasks",
    route(["operator"], {
      summary: "List tasks, the last changed first",
      querystring: Scoped.extend({ limit: Limit, continue: wholeNumber(1).optional() }),
      response: {
        200: z.object({ items: z.array(TaskResource), metadata: z.object({ continue: z.string().optional() }) }),
        ...refusals,
      },
    }),
    async ({ origin, query }) => {
      const before = Math.min(query.continue ?? Infinity, (await bus.tasks.stream.lastSeq()) + 1);
      const found = await newestTasks(gateway, origin.namespace, before, query.limit + 1);
      const page = found.slice(0, query.limit);
      const next = found.length > page.length ? String(page.at(-1)?.revision) : undefined;
      return { items: page.map(({ record }) => resourceOf(record)), metadata: { continue: next } };
    },
  );

  app.get(
    "/api/v1/tasks/:id",
    route(["operator"], { params: ById, summary: "Read a task", response: { 200: TaskResource, ...refusals } }),
    async ({ origin, params }) => resourceOf(await readTask(gateway, origin.namespace, params.id)),
  );

  app.get(
    "/api/v1/tasks/:id/trace",
    route(["operator"], {
      params: ById,
      summary: "A task's model requests, tool calls and errors",
      description:
        "A tool call's end pairs with its start by `toolCallID`, else with the oldest open call of that " +
        "name. A model request pairs by `content.modelRequestID`, `requestID` or `id`, else with the " +
        "oldest open one. An end with no start is in `rawUnpaired`. `durationMs` is the end's " +
        "`content.durationMs`, else the time between the two. Child tasks are forks, and tasks named in " +
        "`content.childTaskName`.",
      response: { 200: Trace, ...refusals },
    }),
    async ({ origin: { namespace }, params: { id } }, reply) => {
      const head = await bus.timeline.log("task", namespace, id).head();
      const text = traceText(gateway, await readTask(gateway, namespace, id), head?.last ?? 0);
      return respond(reply.type("application/json"), { status: 200, body: Readable.from(text, { objectMode: false }) });
    },
  );

  app.post(
    "/api/v1/tasks/:id/fork",
    route(["operator"], {
      params: ById,
      summary: "Start a new task from a point in this one",
      description:
        "It goes to the named agent, or else to the source's, and inherits no session, workspace or " +
        "approval. A taken name is 409, and a repeated `Idempotency-Key` is 200.",
      body: ForkRequest,
      response: { 200: Fork, 201: Fork, 202: Queued.extend({ newTaskName: z.string() }), ...refusals },
    }),
    async (request, reply) => {
      const { origin, params, body } = request;
      const key = stableId(request.grant.caller, params.id, idempotencyKey(request) ?? randomUUID());
      const newTaskName = body.newTaskName ?? `${clip(params.id, NAME_CHARS)}-fork-${key.slice(0, 10)}`;
      const fork = { ...body, prompt: redact(body.prompt), sourceTask: params.id, newTaskName, key };
      const answer = await bus.commands.send(newCommand(timelineCommands.fork, origin, fork), async () => {
        await readTask(gateway, origin.namespace, params.id);
        if (takesAnySuccessAsDone(request)) throw new HandraiseError("unavailable", NOT_FORKED);
        return undefined;
      });
      return respond(reply, answer.status === 202 ? { ...answer, body: { queued: true, newTaskName } } : answer);
    },
  );
}
