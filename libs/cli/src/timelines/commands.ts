import type { Approval, Fork, TaskResource, Trace } from "@handraise/contracts";
import { route } from "@handraise/sdk/client";
import type { Command } from "commander";
import { type ClientOptions, clientCommand, clientFor, wholeNumber } from "../options.ts";
import { note, printResult, relative, table } from "../output/index.ts";
import { oneLine, readable } from "../terminal.ts";
import { eventCommands } from "./events.ts";
import { traceTree } from "./trace-tree.ts";

type Queued = { queued: true };
type TaskList = { items: TaskResource[]; metadata: { continue?: string } };
type ForkOptions = ClientOptions & { after?: number; agent?: string; prompt?: string; name?: string };

const QUEUED = "is stored, and is applied when the intervention service is back.";

function listCommand(task: Command): void {
  clientCommand(task, "list")
    .description("list tasks, the last changed first")
    .option("--limit <n>", "at most this many", wholeNumber(1), 100)
    .action(async (options: ClientOptions & { limit: number }) => {
      const client = clientFor(options);
      const list: TaskList = { items: [], metadata: {} };
      do {
        const query = { limit: options.limit - list.items.length, continue: list.metadata.continue };
        const { body } = await client.call<TaskList>("GET", "/api/v1/tasks", { query });
        list.items.push(...body.items);
        list.metadata = body.metadata;
      } while (list.metadata.continue && list.items.length < options.limit);
      const rows = () =>
        table(list.items, [
          { title: "task", value: ({ metadata }) => metadata.name },
          { title: "phase", value: ({ status }) => status.phase },
          { title: "agent", value: ({ spec }) => spec.agentRef?.name },
          { title: "session", value: ({ spec }) => spec.sessionRef?.name },
          { title: "created", value: ({ metadata }) => relative(metadata.creationTimestamp) },
          { title: "title", value: ({ status }) => status.message, shrink: true },
        ]);
      printResult(options, list, () => (list.items.length > 0 ? rows() : "No tasks."));
      if (list.metadata.continue) note("There are more. Raise --limit to see them.");
    });
}

function approvalCommands(task: Command): void {
  clientCommand(task, "approvals <task>")
    .description("list a task's approvals")
    .action(async (id: string, options: ClientOptions) => {
      const path = route`/api/v1/tasks/${id}/approvals`;
      const { body } = await clientFor(options).call<{ approvals: Approval[] }>("GET", path);
      const rows = () =>
        table(body.approvals, [
          { title: "approval", value: (each) => each.id },
          { title: "status", value: (each) => each.status },
          { title: "asked", value: (each) => relative(each.createdAt) },
          { title: "by", value: (each) => each.decisionActor },
          { title: "tool", value: (each) => each.targetTool },
          { title: "action", value: (each) => each.action, shrink: true },
          { title: "arguments", value: (each) => JSON.stringify(each.targetArgsPreview), shrink: true },
        ]);
      printResult(options, body, () => (body.approvals.length > 0 ? rows() : "No approvals."));
    });

  for (const decision of ["approve", "decline"]) {
    clientCommand(task, `${decision} <task> <approval>`)
      .description(`${decision} one of a task's approvals`)
      .option("--reason <text>", "why, for the agent and the record")
      .action(async (id: string, approval: string, options: ClientOptions & { reason?: string }) => {
        const path = route`/api/v1/tasks/${id}/approvals/${approval}/decision`;
        const sent = { body: { decision, reason: options.reason } };
        const { body } = await clientFor(options).call<Approval | Queued>("POST", path, sent);
        printResult(options, body, () => {
          if ("queued" in body) return `The decision ${QUEUED}`;
          const state = body.status === "pending" ? "recorded; it needs more approvals" : body.status;
          return oneLine(`${body.id}: ${state}`);
        });
      });
  }
}

function forkCommand(task: Command): void {
  clientCommand(task, "fork <task>")
    .description("start a new task from a point in this one")
    .option("--after <seq>", "the last event that the fork knows (default: the latest)", wholeNumber(0))
    .option("--agent <id>", "the agent that runs it (default: the task's)")
    .option("--prompt <text>", "what it is to do")
    .option("--name <task>", "the new task's name")
    .action(async (id: string, options: ForkOptions) => {
      const { after: afterSeq, agent, prompt, name: newTaskName } = options;
      const sent = {
        body: { afterSeq, newTaskName, prompt, agentRef: agent === undefined ? undefined : { name: agent } },
      };
      const path = route`/api/v1/tasks/${id}/fork`;
      const { body } = await clientFor(options).call<Fork | (Queued & { newTaskName: string })>("POST", path, sent);
      printResult(options, body, () => {
        if ("queued" in body) return oneLine(`The fork ${body.newTaskName} ${QUEUED}`);
        const { events, truncated } = body.forkContext;
        const cut = truncated ? `, with its last ${events.length} events as context` : "";
        return oneLine(`${body.newTaskName} continues ${id} after event ${body.afterSeq}${cut}.`);
      });
    });
}

export function taskCommands(program: Command): void {
  const task = program.command("task").description("see what a task did, decide its approvals, or fork it");
  listCommand(task);
  eventCommands(task, "task");
  clientCommand(task, "trace <task>")
    .description("draw a task's model requests, tool calls and approvals, with their durations")
    .action(async (id: string, options: ClientOptions) => {
      const { body } = await clientFor(options).call<Trace>("GET", route`/api/v1/tasks/${id}/trace`);
      printResult(options, body, () => traceTree(body));
    });
  clientCommand(task, "result <task>")
    .description("print what came of a task")
    .action(async (id: string, options: ClientOptions) => {
      const { body } = await clientFor(options).call<{ result: string }>("GET", route`/api/v1/tasks/${id}/result`);
      printResult(options, body, () => readable(body.result));
    });
  approvalCommands(task);
  forkCommand(task);

  eventCommands(program.command("session").description("see the events of all tasks in a session"), "session");
}
