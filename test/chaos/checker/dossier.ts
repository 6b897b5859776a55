import type { InterventionRecord, TaskRecord } from "@handraise/contracts";
import type { Call, Heard, History, Store } from "../history.ts";

/** All that is known about one intervention. */
export interface Dossier {
  id: string;
  record?: InterventionRecord;
  task?: TaskRecord;
  calls: Call[];
  /** The calls that were to end its task. */
  taskEndings: Call[];
  heard: Heard[];
  kept: Store["resumes"];
  /** Each sequence at which its resume was ever seen stored. */
  resumeSeqs: Set<number>;
  /** When the store was read. */
  at: number;
  /** How far two clocks were apart while it was dealt with. */
  skewMs?: number;
}

export const isAccepted = ({ status }: Call) => status >= 200 && status < 300;
/** A call that timed out or met an outage may have been applied all the same. */
export const mayHaveApplied = ({ status }: Call) => status < 400 || status >= 500;
export const isAboutTask = ({ verb }: Call) => verb === "task" || verb === "event";

export function dossiers(history: History, store: Store): Dossier[] {
  const all = new Map<string, Dossier>();
  const of = (id: string) => {
    if (!all.has(id))
      all.set(id, { id, calls: [], taskEndings: [], heard: [], kept: [], resumeSeqs: new Set(), at: store.at });
    return all.get(id) as Dossier;
  };
  const tasks = new Map(store.tasks.map((task) => [task.id, task]));
  const endings = grouped(
    history.calls.filter(({ verb, body }) => verb === "task" && body.status !== "running"),
    ({ id }) => id,
  );
  for (const record of store.interventions) {
    Object.assign(of(record.id), {
      record,
      task: tasks.get(record.taskId),
      taskEndings: endings.get(record.taskId) ?? [],
    });
  }
  for (const call of history.calls) if (!isAboutTask(call)) of(call.id).calls.push(call);
  for (const heard of history.heard) of(heard.resume.interventionId).heard.push(heard);
  for (const { id, seq } of history.storedResumes) of(id).resumeSeqs.add(seq);
  for (const kept of store.resumes) {
    of(kept.resume.interventionId).kept.push(kept);
    of(kept.resume.interventionId).resumeSeqs.add(kept.seq);
  }
  for (const dossier of all.values()) {
    const starts = [...dossier.calls, ...dossier.taskEndings].map(({ start }) => start);
    const [first, last] = [Math.min(...starts), Math.max(...starts, ...dossier.heard.map(({ at }) => at))];
    const met = history.skews?.filter(({ start, end }) => start <= last && end >= first) ?? [];
    dossier.skewMs = met.reduce((sum, { ms }) => sum + Math.abs(ms), 0);
  }
  return [...all.values()];
}

export function grouped<T>(items: T[], keyOf: (item: T) => string) {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item))?.push(item);
  }
  return groups;
}

export interface Violation {
  /** Begins with the number of its guarantee, or with T for timelines. */
  rule: string;
  id: string;
}
