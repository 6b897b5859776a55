import type { EventPage, TimelineEvent } from "@handraise/contracts";
import { HandraiseError } from "@handraise/contracts/errors";
import { type HttpClient, isPassing, pauseAfter } from "@handraise/sdk/client";
import type { Command } from "commander";
import { type ClientOptions, clientCommand, clientFor, repeated, wholeNumber } from "../options.ts";
import { note, pad, print, printItem, printResult, table } from "../output/index.ts";
import { oneLine } from "../terminal.ts";

type Scope = TimelineEvent["streamType"];

interface Options extends ClientOptions {
  after: number;
  type?: string[];
  limit?: number;
}

const PAGE = 1000;
/** Three missed heartbeats. */
const SILENCE_MS = 45_000;

const pathOf = (scope: Scope, id: string) => `/api/v1/${scope}s/${encodeURIComponent(id)}`;

/** The fields of an event's content that hold text. An agent can put anything in the others. */
export const textsOf = ({ content }: TimelineEvent): Record<string, string | undefined> =>
  Object.fromEntries(Object.entries<string>(Object(content)).filter(([, value]) => typeof value === "string"));

/** What an event is about, in a few words. */
export function gist(event: TimelineEvent): string {
  const { actor, reason, action } = textsOf(event);
  const words = [event.toolName ?? event.model, event.summary ?? event.contentText ?? action];
  const decided = event.type.startsWith("Approval") ? [actor && `by ${actor}`, reason && `(${reason})`] : [];
  return [...words, ...decided].filter(Boolean).join(" ");
}

async function readEvents(client: HttpClient, path: string, { after, type, limit = Infinity }: Options) {
  const events: TimelineEvent[] = [];
  for (let latest: number | undefined; ; ) {
    const query = { after: events.at(-1)?.seq ?? after, type, limit: Math.min(PAGE, limit - events.length) };
    const { body } = await client.call<EventPage>("GET", `${path}/events`, { query });
    events.push(...body.events);
    // A busy task would otherwise never be read to its end.
    latest ??= body.latestSeq;
    const done = body.events.length === 0 || events.length >= limit || (events.at(-1)?.seq ?? 0) >= latest;
    if (done) return { ...body, afterSeq: after, events };
  }
}

async function follow(scope: Scope, id: string, options: Options): Promise<void> {
  const { createParser } = await import("eventsource-parser");
  const client = clientFor(options);
  let { after } = options;
  let complete = false;
  const show = (event: TimelineEvent) => {
    const cells = [
      pad(String(event.seq), 5),
      event.createdAt,
      scope === "session" && event.taskName,
      pad(event.type, 21),
    ];
    printItem(options, event, () => oneLine([...cells, gist(event)].filter(Boolean).join("  ")).trimEnd());
    after = event.seq;
  };

  for (let failures = 0, connected = false; !complete; ) {
    try {
      const query = { after, type: options.type };
      const response = await client.open("GET", `${pathOf(scope, id)}/stream`, { query, timeoutMs: SILENCE_MS });
      connected = true;
      failures = 0;
      // A new one for each connection, so that half a frame from the last is dropped.
      const parser = createParser({
        onEvent({ event, data }) {
          if (event === "execution_event") show(JSON.parse(data));
          complete ||= event === "stream_complete";
        },
      });
      response.setEncoding("utf8").on("data", (text: string) => parser.feed(text));
      await new Promise((resolve) => response.on("error", resolve).on("close", resolve));
      if (!complete) throw new HandraiseError("unavailable", "The stream was cut.");
    } catch (error) {
      if (!connected || !isPassing(error)) throw error;
      if (failures === 0) note(`${error.message} Reconnecting after event ${after}.`);
      await pauseAfter(error, failures++);
    }
  }
}

/** `events` and `follow`, which tasks and sessions have alike. */
export function eventCommands(parent: Command, scope: Scope): void {
  const reading = (name: string) =>
    clientCommand(parent, `${name} <${scope}>`)
      .option("--after <seq>", "only the events after this one", wholeNumber(0), 0)
      .option("--type <type>", "only events of this type; may be repeated", repeated);

  reading("events")
    .description(`print a ${scope}'s events`)
    .option("--limit <n>", "at most this many", wholeNumber(1))
    .action(async (id: string, options: Options) => {
      const page = await readEvents(clientFor(options), pathOf(scope, id), options);
      if (options.output === "table" && page.events.length === 0) return print("No events.");
      printResult(options, page, () =>
        table(page.events, [
          { title: "seq", value: ({ seq }) => seq },
          { title: "time", value: ({ createdAt }) => createdAt },
          ...(scope === "session" ? [{ title: "task", value: ({ taskName }: TimelineEvent) => taskName }] : []),
          { title: "type", value: ({ type }) => type },
          { title: "severity", value: ({ severity }) => severity },
          { title: "summary", value: gist, shrink: true },
        ]),
      );
    });

  reading("follow")
    .description(`print a ${scope}'s events as they come${scope === "task" ? ", until it ends" : ""}`)
    .action((id: string, options: Options) => follow(scope, id, options));
}
