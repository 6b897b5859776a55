import type { Intervention, SeatMode, SeatStep, SeatTicket } from "@handraise/contracts";
import { HandraiseError } from "@handraise/contracts/errors";
import { address, call, interventionPath } from "../live/api.ts";
import type { Audio } from "./audio.ts";

const isPassing = (error: unknown) => error instanceof HandraiseError && (error.status >= 500 || error.status === 429);
const askFirst = (event: Event) => event.preventDefault();

export const callPath = (id: string): string => `${interventionPath(id)}/call`;

/** One stay in a call: its seat, which it renews, and its sound. */
export class Line {
  state: "joining" | "on" | "over" = "joining";
  /** Why it is over, or why the last step failed. */
  trouble: string | undefined;
  muted = false;
  wasOn = false;
  /** The person ended it themselves, or has read why it ended. */
  dismissed = false;
  audio: Audio | undefined;
  #seat: string | undefined;
  #staying: ReturnType<typeof setInterval> | undefined;
  /** While a step of our own ends the seat, being removed from the room is no news. */
  #leaving = false;
  readonly #gone = new AbortController();

  constructor(
    readonly item: Intervention,
    readonly mode: SeatMode,
    private readonly changed: () => void,
  ) {}

  /** `earlier` is this page's seat in the same call, which this one replaces. */
  async join(earlier: Line | undefined): Promise<void> {
    const { signal } = this.#gone;
    try {
      const { Audio } = await import("./audio.ts").catch(() => {
        throw new Error("The part of the page that joins calls could not be loaded. Reload the page.");
      });
      signal.throwIfAborted();
      this.audio = new Audio(signal, this.changed, () => this.#lost());
      // Before the seat, so that the agent does not fall silent while the browser asks for permission.
      if (this.mode === "speak") await this.audio.openMicrophone();
      const replaces = earlier ? earlier.#seat : undefined;
      if (earlier) earlier.#close();
      const ticket = await call<SeatTicket>("POST", this.#url(), { mode: this.mode, replaces });
      this.#seat = ticket.seat;
      signal.throwIfAborted();
      this.#staying = setInterval(() => this.#stay(), ticket.stayEveryMs);
      addEventListener("pagehide", () => this.drop(), { signal });
      if (this.mode === "speak") addEventListener("beforeunload", askFirst, { signal });
      await this.audio.connect(ticket);
      signal.throwIfAborted();
      this.state = "on";
      this.wasOn = true;
      this.changed();
    } catch (error) {
      if (earlier) earlier.#release();
      this.#release(signal.aborted ? undefined : (error as Error).message);
    }
  }

  /** Hands back, or ends the call. If that fails the person stays, so that their note is not lost. */
  async step(step: SeatStep): Promise<void> {
    this.#leaving = true;
    try {
      await call("POST", this.#url(this.#seat), step);
      this.#seat = undefined;
      this.drop();
    } catch (error) {
      this.trouble = (error as Error).message;
      if (isPassing(error) && this.audio?.connected) this.changed();
      else this.#release(this.trouble);
    } finally {
      this.#leaving = false;
    }
  }

  /** Leaves at once. The agent sees that for itself, so this works while handraise is down. */
  drop(): void {
    this.dismissed = true;
    this.#release();
  }

  mute(muted: boolean): void {
    this.muted = muted;
    this.audio?.mute(muted);
    this.changed();
  }

  #url(seat?: string): string {
    const { id, namespace } = this.item;
    return address(callPath(id) + (seat ? `/${encodeURIComponent(seat)}` : ""), { namespace });
  }

  async #stay(): Promise<void> {
    await call("POST", this.#url(this.#seat), { action: "stay" }).catch((error) => {
      if (!isPassing(error) && !this.#leaving && this.state !== "over") this.#release(error.message);
    });
  }

  async #lost(): Promise<void> {
    if (this.#leaving || this.state !== "on") return;
    // The bridge knows why, if it was the bridge.
    await this.#stay();
    if (this.state === "on") this.#release("The connection to the call was lost.");
  }

  #release(trouble?: string): void {
    if (this.#seat) {
      const json = { headers: { "content-type": "application/json" }, body: JSON.stringify({ action: "leave" }) };
      // If this is lost, the seat runs out by itself.
      fetch(this.#url(this.#seat), { method: "POST", keepalive: true, ...json }).catch(() => {});
    }
    this.#seat = undefined;
    this.trouble = trouble ?? this.trouble;
    this.#close();
  }

  #close(): void {
    this.state = "over";
    clearInterval(this.#staying);
    this.#gone.abort();
    this.changed();
  }
}
