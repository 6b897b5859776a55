import { inBucket, inStream, type Opened, part } from "../part.ts";
import { BUCKETS, STREAMS } from "../topology.ts";
import { Archive } from "./archive.ts";
import { LiveInterventions } from "./live.ts";
import { examiner, fits, merged, type Selection, type Span, type Step } from "./selection.ts";
import { Shelves } from "./shelves.ts";

/** How many revisions of the bucket are read at a time. */
const WINDOW = 500;
const WINDOW_CHARS = 2 * 1024 * 1024;
const WINDOW_EFFORT = 20;
/** In a busy store, a search would otherwise never reach the end. */
const MAX_EXTENSIONS = 2;

/** The record of each question, until one retention after it has ended. */
export class Interventions extends Shelves {
  readonly archive: Archive;
  #live: Promise<LiveInterventions> | undefined;

  constructor(private readonly bus: Opened) {
    super(bus);
    this.archive = new Archive(bus, this);
  }

  /** The view of unfinished interventions, once it has caught up. Services in one process share it. */
  live(): Promise<LiveInterventions> {
    this.#live ??= this.bus.loaded(new LiveInterventions(this, this.bus.closed));
    return this.#live;
  }

  /**
   * Searches all that is kept, by the revision of its last change, and from just beyond the revision `from`.
   * Up to where history reaches, that is its index and the open ones in memory. Beyond, it is the bucket itself.
   */
  async *select(wanted: Selection, order: Span["order"], from?: number): AsyncGenerator<Step> {
    const live = await this.live();
    const examine = examiner(wanted);
    await live.caughtUp();
    let head = await this.history.head();
    let after = order === "asc" ? (from ?? 0) : 0;
    let upTo = Math.min(order === "desc" && from !== undefined ? from - 1 : Infinity, live.position);
    for (let extensions = 0; ; ) {
      const through = head?.through ?? 0;
      // Changes that came meanwhile belong to the search, since their earlier revisions are gone.
      if (order === "asc" && after >= upTo && extensions++ < MAX_EXTENSIONS)
        upTo = await live.caughtUp().then(() => live.position);
      if (after >= upTo) return;
      let span: Span;
      if (head && (order === "asc" ? after < through : upTo <= through)) {
        span = { after, upTo: Math.min(upTo, through), order };
        const ended = live.withoutReplaced(this.history.select(head, wanted, span));
        yield* merged(order, this.#stillOpen(live, wanted, span), ended);
      } else {
        let steps: Step[];
        [span, steps] = await this.#window(examine, { after: Math.max(after, through), upTo, order });
        // If history has reached the window meanwhile, some of it may have left before it was read.
        head = await this.history.head();
        if ((head?.through ?? 0) > span.after) continue;
        yield* order === "asc" ? steps : steps.reverse();
        yield { revision: order === "asc" ? span.upTo : span.after + 1, effort: WINDOW_EFFORT };
      }
      if (order === "asc") after = span.upTo;
      else upTo = span.after;
    }
  }

  /** Reads the near end of a span from the bucket, as far as is quick and fits in memory. Gives the part that it read. */
  async #window(examine: ReturnType<typeof examiner>, { after, upTo, order }: Span): Promise<[Span, Step[]]> {
    if (order === "asc") upTo = Math.min(upTo, after + WINDOW);
    else after = Math.max(after, upTo - WINDOW);
    const steps: Step[] = [];
    let chars = 0;
    for await (const change of this.between(after, upTo)) {
      const step = examine(change);
      steps.push(step);
      chars += step.found?.text.length ?? 0;
      if (order === "asc" && chars > WINDOW_CHARS) return [{ after, upTo: step.revision, order }, steps];
      while (chars > WINDOW_CHARS) {
        const dropped = steps.shift() as Step;
        chars -= dropped.found?.text.length ?? 0;
        after = dropped.revision;
      }
    }
    return [{ after, upTo, order }, steps];
  }

  async *#stillOpen(live: LiveInterventions, wanted: Selection, { after, upTo, order }: Span): AsyncGenerator<Step> {
    if (wanted.status === "final" || wanted.since || wanted.until) return;
    const examine = examiner(wanted);
    const open = [...live.open.values()].filter(
      (each) => each.revision > after && each.revision <= upTo && fits(wanted, each),
    );
    for (const summary of order === "asc" ? open : open.reverse()) {
      const record = await live.load(summary);
      if (record) yield examine({ key: summary.key, revision: summary.revision, record, text: JSON.stringify(record) });
    }
  }
}

const [bucket, history] = [inBucket(BUCKETS.interventions), inStream(STREAMS.history)];

export const interventions = part({
  open: (bus) => new Interventions(bus),
  // Without `scan`, which would miss what has moved to history.
  reading: ["stream", "filter", "read", "watch", "entryOf", "live", "select"],
  streams: [...bucket.streams, ...history.streams],
  writes: [...bucket.writes, `$JS.API.STREAM.PURGE.${bucket.streams[0]}`, ...history.writes],
});
