import { HandraiseError, type InterventionRecord, Kind, Status } from "@handraise/contracts";
import { examiner, fits, type Selection, type Step, type Summary } from "@handraise/store";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { Gateway } from "../gateway.ts";
import { FILTERS, timesOf } from "./filters.ts";

const PAGE_CHARS = 8 * 1024 * 1024;
/** A page looks at about this many records, so it can be short or empty and still have a `next`. */
const PAGE_EFFORT = 10_000;

export const ListQuery = Scoped.extend({
  status: z.enum(["open", "final", "all", ...Status.options]).default("all"),
  ...FILTERS,
  kind: Kind.optional(),
  order: z.enum(["asc", "desc"]).default("asc").describe("Open ones by creation, any other list by last change."),
  limit: z.coerce.number().int().min(1).default(100).describe("More than 1000 counts as 1000."),
  cursor: z.string().max(4096).optional().describe("The `next` of the page before."),
});

export type ListQuery = z.infer<typeof ListQuery>;
type Row = Omit<Step, "revision"> & { cursor: string };

const badCursor = () => new HandraiseError("invalid_request", "cursor: it must be the `next` of this same list.");

export async function listInterventions(gateway: Gateway, namespace: string, query: ListQuery) {
  const onlyOpen = query.status === "open" || query.status === "pending" || query.status === "deferred";
  const wanted = { ...query, ...timesOf(query), namespace };
  const records = new Map<string, InterventionRecord>();
  const page = (next: string | null) => ({ records: [...records.values()], next });
  let [size, spent] = [0, 0];
  let passed: string | null = null;
  for await (const { found, effort, cursor } of (onlyOpen ? openRows : changedRows)(gateway, wanted)) {
    if (found) {
      if (records.size >= Math.min(query.limit, 1000) || size > PAGE_CHARS) return page(passed);
      if (query.order === "asc" || !records.has(found.record.id)) records.set(found.record.id, found.record);
      size += found.text.length;
    }
    passed = cursor;
    spent += effort;
    if (spent > PAGE_EFFORT) return page(passed);
  }
  return page(null);
}

async function* openRows({ live }: Gateway, query: ListQuery & Selection & { namespace: string }): AsyncGenerator<Row> {
  const [createdAt = "", key = ""] = Buffer.from(query.cursor ?? "", "base64url")
    .toString()
    .split(" ");
  if (query.cursor && (Number.isNaN(Date.parse(createdAt)) || !key)) throw badCursor();
  const sign = query.order === "asc" ? 1 : -1;
  const byText = (a: string, b: string) => Number(a > b) - Number(a < b);
  const compare = (a: Pick<Summary, "createdAt" | "key">, b: typeof a) =>
    sign * (byText(a.createdAt, b.createdAt) || byText(a.key, b.key));

  await live.caughtUp();
  const candidates = query.task ? live.openIn(query.namespace, query.task) : [...live.open.values()];
  const found = candidates.filter((each) => fits(query, each) && (!key || compare(each, { createdAt, key }) > 0));
  const examine = examiner(query);
  for (const summary of found.sort(compare)) {
    const record = await live.load(summary);
    const cursor = Buffer.from(`${summary.createdAt} ${summary.key}`).toString("base64url");
    if (record) yield { ...examine({ ...summary, record, text: JSON.stringify(record) }), cursor };
  }
}

async function* changedRows({ bus }: Gateway, query: ListQuery & Selection): AsyncGenerator<Row> {
  if (query.cursor && !/^\d{1,15}$/.test(query.cursor)) throw badCursor();
  const after = query.cursor ? Number(query.cursor) : undefined;
  for await (const step of bus.interventions.select(query, query.order, after)) {
    yield { ...step, cursor: String(step.revision) };
  }
}
