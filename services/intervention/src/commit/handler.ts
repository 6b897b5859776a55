import type { Caller, Command, CommandType, HandraiseError, Instant, Reply } from "@handraise/contracts";
import type { Cause } from "@handraise/decider";

/** What one type of command does. It may be run again for the same command, on any replica. */
export interface Handler<Body = unknown> {
  type: CommandType<Body>;
  /** Commands that share a lane are applied in the order in which they arrived. */
  lanes(body: Body, cause: Cause): string[];
  run(body: Body, cause: Cause): Promise<Reply>;
  /** For a handler with one lane: applies in one go, and in order, the commands that wait there side by side. */
  runTogether?(commands: { body: Body; cause: Cause }[]): Promise<Reply[]>;
}

export const handler = <Body>(type: CommandType<Body>, does: Omit<Handler<NoInfer<Body>>, "type">): Handler => ({
  type,
  ...does,
});

export const interventionLane = (id: string) => `intervention.${id}`;
/** The lanes of a command on one intervention. */
export const byId = ({ id }: { id: string }) => [interventionLane(id)];
export const taskLane = (id: string) => `task.${id}`;

export const ok = (body: unknown): Reply => ({ status: 200, body });
export const replyOf = ({ status, body }: HandraiseError): Reply => ({ status, body });

/** Throws, or gives a promise that may reject, if there is no room for a command. Otherwise it gives nothing, at once. */
export type Admission = (command: Command, at: Instant, queued: boolean) => Promise<void> | undefined;

/** The agent whose limits a command counts against. A token that may act as any agent names it in the body. */
export function agentOf({ body }: Command, caller: Extract<Caller, { role: "agent" }>): string {
  const { agentId, agentName } = (body ?? {}) as { agentId?: string; agentName?: string };
  return caller.agentId ?? agentId ?? agentName ?? caller.name;
}

/** A command that waits in a queue and can end a question. */
export interface QueuedEnding {
  at: Instant;
  /** Harmless to repeat. */
  apply(): Promise<void>;
}

export interface Earlier {
  /** Those about a question or its task that go before the command `ownId`, and when that was queued, if it was. */
  about(
    key: string,
    taskKey: Promise<string | undefined>,
    ownId: string,
  ): Promise<{ before: QueuedEnding[]; at?: Instant }>;
}

/** Takes a command to its handler. */
export interface Applier {
  apply(command: Command, at: Instant, how: { queued: boolean }): Promise<Reply>;
}
