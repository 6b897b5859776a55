import type { Run } from "./chaos.ts";
import { grouped } from "./checker/dossier.ts";

const tally = <T>(items: T[], keyOf: (item: T) => string) =>
  Object.fromEntries([...grouped(items, keyOf)].map(([key, group]) => [key, group.length]).sort());

/** A run in figures. */
export const summaryOf = ({ history, acting, store, faults, seconds, violations }: Run) => ({
  seconds,
  interventions: store.interventions.length,
  outcomes: tally(store.interventions, ({ status }) => status),
  resumeTargets: tally(store.interventions, (record) => record.private.resume.via),
  tasks: store.tasks.length,
  events: tally(store.events, ({ streamType }) => streamType),
  calls: history.calls.length,
  answers: tally(history.calls, ({ status }) => String(status || "none")),
  resumesHeard: tally(history.heard, ({ via }) => via),
  resumesSeenStored: history.storedResumes.length,
  resumesKept: store.resumes.length,
  guardedCalls: tally(acting.jobs, ({ agent }) => agent),
  guardedOutcomes: tally(store.guarded, ({ status, decision }) =>
    decision?.by.id.startsWith("policy:") ? `${status} by a policy` : status,
  ),
  actionsRun: tally(acting.marks, ({ job }) => acting.jobs[Number(job.slice(1))].agent),
  faults: tally(faults, ({ name }) => name),
  violations: tally(violations, ({ rule }) => rule),
});
