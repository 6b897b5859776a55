import { Readable } from "node:stream";
import { type Intervention, instant, Outcome, viewOf } from "@handraise/contracts";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { Api, Gateway } from "../gateway.ts";
import { answersIn } from "../http/openapi.ts";
import { route } from "../http/route.ts";
import { FILTERS, timesOf } from "../v1/filters.ts";
import { CSV_HEAD, csvRow } from "./csv.ts";

const CHUNK_CHARS = 64 * 1024;
/** How far the clock that stamps decisions may run ahead of ours. */
const CLOCK_SKEW_MS = 30_000;

const FORMATS = {
  jsonl: { type: "application/x-ndjson", head: "", line: (row: Intervention) => `${JSON.stringify(row)}\n` },
  csv: { type: "text/csv", head: CSV_HEAD, line: csvRow },
};

const ExportQuery = Scoped.extend({
  format: z.enum(["jsonl", "csv"]).default("jsonl"),
  status: Outcome.optional(),
  ...FILTERS,
});

async function* history({ bus }: Gateway, namespace: string, query: z.infer<typeof ExportQuery>) {
  const { head, line } = FORMATS[query.format];
  // Without an end, an export from a busy store could chase new decisions for ever.
  const until = instant(Math.min(Date.now() + CLOCK_SKEW_MS, query.until ? Date.parse(query.until) : Infinity));
  const wanted = { ...query, ...timesOf(query), until, namespace, status: query.status ?? "final" } as const;
  // A record that is acknowledged meanwhile comes by a second time.
  const written = new Set<string>();
  let chunk = head;
  for await (const { found } of bus.interventions.select(wanted, "asc")) {
    if (!found || written.has(found.record.id)) continue;
    written.add(found.record.id);
    chunk += line(viewOf(found.record, { role: "operator" }));
    if (chunk.length < CHUNK_CHARS) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}

/** The audit trail as a file. If the store fails midway the connection is cut, so no short file looks whole. */
export const historyExport: Api = () => (app, gateway) => {
  app.get(
    "/v1/export",
    route(["operator", "admin"], {
      summary: "Every final intervention, as JSON lines or CSV",
      querystring: ExportQuery,
      response: answersIn(...Object.values(FORMATS).map(({ type }) => type)),
    }),
    async ({ origin, query }, reply) => {
      const chunks = history(gateway, origin.namespace, query);
      // Until the first chunk is there, a failure can still be an ordinary refusal.
      const { value: first } = await chunks.next();
      const file = Readable.from(chunks, { objectMode: false });
      file.unshift(first);
      gateway.held.hold(reply, () => file.readableEnded || reply.raw.destroy());
      return reply
        .type(`${FORMATS[query.format].type}; charset=utf-8`)
        .header("content-disposition", `attachment; filename="handraise-${instant().slice(0, 10)}.${query.format}"`)
        .header("x-content-type-options", "nosniff")
        .header("cache-control", "no-store")
        .send(file);
    },
  );
};
