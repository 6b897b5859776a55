import { isDeepStrictEqual } from "node:util";
import type { InterventionRecord } from "@handraise/contracts";
import { type Acting, BUDGET, NEED_TWO, type Refund } from "../acting/jobs.ts";
import { grouped, mayHaveApplied, type Violation } from "./dossier.ts";

const askedIn = ({ operation }: InterventionRecord) => operation?.arguments as Refund | undefined;
const isByPolicy = ({ decision }: InterventionRecord) => decision?.by.id.startsWith("policy:");

/** Holds the marks that guarded actions left against the approvals, and the approvals against who gave them. */
export function* actionViolations(acting: Acting, records: InterventionRecord[]): Generator<Violation> {
  const approved = records.filter(({ status }) => status === "approved");
  const approvedFor = grouped(approved, (record) => askedIn(record)?.job);
  const marksOf = grouped(acting.marks, ({ job }) => job);
  const callsTo = grouped(acting.calls, ({ id }) => id);
  const revoked = new Set(acting.revoked);

  for (const [id, marks] of marksOf) {
    const allowed = (approvedFor.get(id) ?? []).map((each) => ({ ...askedIn(each), ...each.decision?.patch }));
    if (allowed.length === 0) yield { rule: "5 an action ran unapproved", id };
    else if (marks.length > allowed.length) yield { rule: "5 an action ran twice", id };
    else if (marks.some((mark) => !allowed.some((each) => isDeepStrictEqual(each, mark))))
      yield { rule: "5 an action ran with other arguments", id };
  }

  for (const { agent, refund, ended, calm } of acting.jobs) {
    const id = refund.job;
    if (!ended) yield { rule: "3 a guarded call never ended", id: `${id} of ${agent}` };
    if (calm && approvedFor.has(id) && !marksOf.has(id)) yield { rule: "3 an approved action never ran", id };
  }

  for (const record of approved) {
    const { id, decision } = record;
    const plot = askedIn(record)?.plot;
    if (isByPolicy(record)) {
      if (plot !== "within a budget") yield { rule: "4 a policy approved what it does not cover", id };
      continue;
    }
    const approvals = (callsTo.get(id) ?? []).filter(
      (call) =>
        mayHaveApplied(call) &&
        call.body.action === "approve" &&
        isDeepStrictEqual(call.body.patch ?? null, decision?.patch ?? null),
    );
    const people = [...new Set(approvals.map(({ by }) => by))];
    const needed = NEED_TWO.includes(plot) ? 2 : 1;
    if (people.length < needed) yield { rule: "4 too few people approved", id };
    else if (people.filter((each) => !revoked.has(each)).length < needed)
      yield { rule: "4 a revoked approval counted", id };
  }

  for (const [id, spent] of grouped(approved.filter(isByPolicy).map(askedIn), ({ till }) => till)) {
    const cents = spent.reduce((sum, each) => sum + each.cents, 0);
    if (spent.length > BUDGET.count || cents > BUDGET.max) yield { rule: "4 a budget is overspent", id };
  }
}
