import type { Intervention, Resume } from "@handraise/contracts";
import type { voice } from "@livekit/agents";
import type { Room } from "@livekit/rtc-node";
import type { Agent } from "../agent.ts";
import type { CallOptions } from "../link.ts";
import type { Guardable } from "./approved-run.ts";
import { type ApprovalOptions, Guard } from "./guard.ts";
import { RoomLine, type RoomOptions, type RoomRequest } from "./room-line.ts";
import type { TakeoverOptions } from "./takeover/takeover.ts";

/** A voice agent's way to ask people during one call. Make one for each room. */
export class Approvals {
  readonly #line: RoomLine;
  readonly #guard: Guard;

  constructor(agent: Agent, room: Room, options: RoomOptions = {}) {
    this.#line = new RoomLine(agent, room, options);
    this.#guard = new Guard(this.#line);
  }

  /** The same function tool, which now runs only once a person has approved the call, and at most once. */
  require<Tool extends Guardable>(tool: Tool, options: ApprovalOptions<Parameters<Tool["execute"]>[0]> = {}): Tool {
    return this.#guard.wrap(tool, options as ApprovalOptions<Record<string, unknown>>);
  }

  /**
   * Asks any question and waits for its resume, which it acknowledges. It throws `CallOver` after a hang-up, and
   * `already_claimed` if another process has taken the approval. Aborting withdraws the question.
   */
  ask(request: RoomRequest, { signal }: CallOptions = {}): Promise<Resume> {
    return this.#line.ask(request, { signal });
  }

  /**
   * Lets a person take the call over from this session. A tool that requires approval does that too, but only once it
   * is called, which is too late for an agent that replaces another while a person is speaking.
   */
  attend(session: voice.AgentSession, options?: TakeoverOptions): void {
    this.#line.takeover.attend(session, options);
  }

  /** What an earlier agent asked in this room and never acted on. Asking the same again takes it over. */
  unfinished(options?: CallOptions): Promise<Intervention[]> {
    return this.#line.unfinished(options);
  }
}
