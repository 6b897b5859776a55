import { randomUUID } from "node:crypto";
import { type Claimed, type JournalWrite, MAX_WRITE_CHARS } from "@handraise/contracts";
import type { Agent } from "../agent.ts";
import { pause } from "../retry.ts";
import { gateCalls } from "./calls.ts";
import { History, type JournalEntry } from "./entries.ts";

const PAGES_AT_ONCE = 16;
const MAX_CLAIM_PAUSE_MS = 500;

type Head = NonNullable<Claimed["journal"]>;

/** Another process has claimed the journal, so nothing more can be written from here. */
export class Superseded extends Error {}

export interface Claim {
  turnId: string;
  leaseMs: number;
  create: boolean;
  signal: AbortSignal | undefined;
}

/** A turn's journal, while this process holds its lease. */
export class Journal {
  readonly uid: string;
  readonly history = new History();
  readonly #renewal: NodeJS.Timeout;
  #length: number;
  #unwritten = "";
  #released = false;
  #writing: Promise<void> = Promise.resolve();

  private constructor(
    private readonly agent: Agent,
    readonly turnId: string,
    head: Head,
    private readonly holder: string,
    leaseMs: number,
  ) {
    this.uid = head.uid;
    this.#length = head.length;
    // A failure stays in `#writing`, where the next write meets it.
    this.#renewal = setInterval(() => this.#enqueue(() => this.#write("")).catch(() => {}), leaseMs / 3).unref();
  }

  /** Waits until no other process holds it, and reads it. */
  static claim(agent: Agent, { turnId, leaseMs, create, signal: given }: Claim): Promise<Journal> {
    const { link, agentId } = agent;
    const holder = randomUUID();
    return link.during(given, async (signal) => {
      const claim = gateCalls.claim(agentId, turnId, { holder, leaseMs, create });
      for (let attempt = 0; ; attempt++) {
        const { journal: head } = (await link.keepSending(claim, signal)) as Claimed;
        if (!head) {
          await pause(attempt, signal, MAX_CLAIM_PAUSE_MS);
          continue;
        }
        const journal = new Journal(agent, turnId, head, holder, leaseMs);
        await journal.#load(head, signal).catch((error) => {
          clearInterval(journal.#renewal);
          throw error;
        });
        return journal;
      }
    });
  }

  /** Makes no call. The entry is stored by the next `flush` or `release`. */
  add(entry: JournalEntry): void {
    const line = JSON.stringify(entry);
    // The line break comes first, so that a line which a crash cut short cannot run into the next.
    this.#unwritten += `\n${line}`;
    this.history.add(JSON.parse(line));
  }

  /** Stores every entry so far. Calls that come during a write share the next one. */
  flush(): Promise<void> {
    // A write would take the lease back, and nothing would release it again.
    return this.#released ? Promise.reject(new Superseded()) : this.#enqueue(() => this.#drain());
  }

  async release(awaiting?: string[]): Promise<void> {
    this.#released = true;
    clearInterval(this.#renewal);
    await this.#enqueue(() => this.#drain({ release: true, awaiting }));
  }

  #enqueue(work: () => Promise<void>): Promise<void> {
    this.#writing = this.#writing.then(work);
    return this.#writing;
  }

  async #drain(last?: Pick<JournalWrite, "release" | "awaiting">): Promise<void> {
    let text = this.#unwritten;
    this.#unwritten = "";
    for (; text.length > MAX_WRITE_CHARS; text = text.slice(MAX_WRITE_CHARS)) {
      await this.#write(text.slice(0, MAX_WRITE_CHARS));
    }
    if (text || last) await this.#write(text, last);
  }

  async #write(text: string, last?: Pick<JournalWrite, "release" | "awaiting">): Promise<void> {
    const { link, agentId } = this.agent;
    const call = gateCalls.write(agentId, this.turnId, { holder: this.holder, offset: this.#length, text, ...last });
    // A result that comes in while the agent closes must still be stored.
    const answer = await link.sendEvenWhileClosing(call);
    if (!(answer as { held: boolean }).held) throw new Superseded();
    this.#length += text.length;
  }

  async #load({ pages, tail }: Head, signal: AbortSignal): Promise<void> {
    const { link, agentId } = this.agent;
    const read = async (page: number) => {
      const call = gateCalls.page(agentId, this.turnId, page);
      return ((await link.keepSending(call, signal)) as { text: string }).text;
    };
    let text = "";
    for (let first = 0; first < pages; first += PAGES_AT_ONCE) {
      const batch = Array.from({ length: Math.min(PAGES_AT_ONCE, pages - first) }, (_, at) => read(first + at));
      text += (await Promise.all(batch)).join("");
    }
    text += tail;
    for (const entry of text.split("\n").flatMap(wholeEntry)) this.history.add(entry);
  }
}

/** A long entry takes several writes. One that was cut short was never acted on. */
function wholeEntry(line: string): JournalEntry[] {
  try {
    return [JSON.parse(line)];
  } catch {
    return [];
  }
}
