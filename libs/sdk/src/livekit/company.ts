import { setTimeout as delay } from "node:timers/promises";
import { voice } from "@livekit/agents";
import { untilIdle } from "./idle.ts";

/** Words to say as they are, or a function that speaks. `step` counts from 0. */
export type WhileWaiting =
  string | ((wait: { session: voice.AgentSession; step: number; waitedMs: number }) => unknown);

// Through the model, so that it is in the call's own language, and works where there is no separate voice.
const reassure: WhileWaiting = ({ session }) =>
  session.generateReply({
    instructions: "Tell the caller in one short sentence that you are still waiting for a colleague's approval.",
    toolChoice: "none",
  });

const { AgentStateChanged, SpeechCreated, UserStateChanged } = voice.AgentSessionEventTypes;
const STIRRINGS = [AgentStateChanged, SpeechCreated, UserStateChanged] as const;

/** Speaks to a caller who waits, whenever the line has been silent for a while. */
export class Company {
  #latest: voice.SpeechHandle[] = [];

  constructor(
    private readonly session: voice.AgentSession,
    private readonly onError: (error: unknown) => void,
  ) {}

  async keep(
    { whileWaiting = reassure, speakEveryMs = 15_000 }: { whileWaiting?: WhileWaiting; speakEveryMs?: number },
    signal: AbortSignal,
  ): Promise<void> {
    const { session } = this;
    const start = Date.now();
    let due = start + speakEveryMs;
    const stir = () => {
      due = Date.now() + speakEveryMs;
    };
    for (const event of STIRRINGS) session.on(event, stir);
    try {
      for (let step = 0; ; step++) {
        do {
          await delay(Math.max(0, due - Date.now()), undefined, { signal });
          await untilIdle(session);
        } while (Date.now() < due);
        if (signal.aborted) return;
        await this.#speak(whileWaiting, step, Date.now() - start).catch(this.onError);
        stir();
      }
    } catch {
      // The wait or the session has ended.
    } finally {
      for (const event of STIRRINGS) session.off(event, stir);
    }
  }

  /** Cuts off words that are no longer true, and that the outcome would have to wait for. */
  hush(): void {
    for (const speech of this.#latest) if (speech.allowInterruptions) speech.interrupt();
  }

  async #speak(words: WhileWaiting, step: number, waitedMs: number): Promise<unknown> {
    const { session } = this;
    const note = ({ speechHandle }: voice.SpeechCreatedEvent) => this.#latest.push(speechHandle);
    this.#latest = [];
    // It is heard only until `words` first awaits, since any later speech may be an answer to the caller.
    session.on(SpeechCreated, note);
    try {
      return typeof words === "string" ? session.say(words) : words({ session, step, waitedMs });
    } finally {
      session.off(SpeechCreated, note);
    }
  }
}
