import { setTimeout as delay } from "node:timers/promises";
import { instant, keyOf } from "@handraise/contracts";
import { STREAMS } from "@handraise/store";
import { NextBatch } from "../../libs/store/src/interventions/history-writer.ts";
import { acknowledged, asked, BUCKET, decided, plant } from "../history/ended.ts";
import { Stack } from "../stack/stack.ts";
import { residentMb } from "./job/crowd.ts";
import { REQUEST } from "./job/handraise.ts";
import { type Bench, interleave, median, timed } from "./measure.ts";

const SERVICES = ["gateway", "intervention", "watchdog"];
/** In both stores these are still in the bucket, as about this many always are. */
const RECENT = 250;
const SPACING_MS = 5;
const NOW = Date.now();
const endOf = (count: number, n: number) => NOW - (count - n) * SPACING_MS;

/** Fifty agents, ten operations, five questions to a task, and one denial in ten. One early record stands alone. */
function recordsOf(count: number) {
  const [approved, denied] = ["approve", "deny"].map((action) =>
    acknowledged(decided(asked({ id: "q", ...REQUEST }), action)),
  );
  return (n: number) => {
    const like = n % 10 === 3 ? denied : approved;
    const at = instant(endOf(count, n));
    return {
      ...like,
      id: `q-${n}`,
      agentId: n === 100 ? "lone" : `agent-${n % 50}`,
      taskId: n < count - RECENT ? `task-${Math.floor(n / 5)}` : null,
      operation: { ...like.operation, name: `operation-${n % 10}` },
      createdAt: at,
      updatedAt: at,
      resolvedAt: at,
      private: { ...like.private, uid: `uid-${n}` },
    };
  };
}

/** The archiver's own writer fills history. Only the way through the bucket, which leaves nothing behind, is skipped. */
export async function filled(count: number) {
  const stack = await Stack.start({ services: [] });
  const { bus } = stack;
  const recordOf = recordsOf(count);
  const moved = count - RECENT;
  await bus.connection.allowFormat(2);
  for (let n = 0; n < moved; ) {
    const batch = await NextBatch.begin(bus, bus.interventions.history);
    for (const end = Math.min(moved, n + 500); n < end; n++) {
      const record = recordOf(n);
      if (!batch.add({ key: keyOf("default", record.id), revision: n + 1, record, text: JSON.stringify(record) }))
        break;
    }
    await batch.store(n);
  }
  const { streams } = bus.connection.jsm;
  const { config } = await streams.info(BUCKET);
  await streams.delete(BUCKET);
  await streams.add({ ...config, first_seq: moved + 1 });
  await plant(
    bus,
    Array.from({ length: RECENT }, (_, n) => recordOf(moved + n)),
  );
  await Promise.all(SERVICES.map((name) => stack.serve(name)));
  return Object.assign(stack, { count });
}

type Filled = Awaited<ReturnType<typeof filled>>;

const PAGES: Record<string, [query: (count: number) => string, rows: number]> = {
  "an agent's one record": [() => "agent=lone", 1],
  "a task's five": [() => "task=task-30", 5],
  "an agent's latest 50": [() => "agent=agent-7&order=desc&limit=50", 50],
  "the latest 100 denials": [() => "status=denied&order=desc", 100],
  "an operation's first 100": [() => "operation=operation-4", 100],
  "100 by time, from the middle": [
    (count) => `since=${instant(endOf(count, count / 2))}&until=${instant(endOf(count, count / 2 + 100))}&limit=99`,
    99,
  ],
};

async function compare(
  bench: Bench,
  figure: string,
  rounds: number,
  stacks: Filled[],
  work: (stack: Filled) => Promise<number>,
) {
  const samples = await interleave(rounds, { few: () => work(stacks[0]), many: () => work(stacks[1]) });
  const [few, many] = [median(samples.few), median(samples.many)];
  const firsts = `the first took ${samples.many[0].toFixed(0)} and ${samples.few[0].toFixed(0)}`;
  bench.report(figure, many / few, "×", `${many.toFixed(1)} against ${few.toFixed(1)} ms; ${firsts}`);
}

export default async function (bench: Bench) {
  const stacks = [await filled(5000), await filled(bench.size(500_000, 20_000))];
  const [, many] = stacks;
  try {
    console.log(`  ${many.count} finished records against 5000`);
    await delay(2000);
    for (const name of ["gateway", "intervention"]) {
      await compare(bench, `${name}: SIGKILL to ready`, 5, stacks, async (stack) => {
        const [replica] = stack.all(name);
        await replica.kill();
        return timed(() => replica.start());
      });
    }
    for (const [figure, [query, rows]] of Object.entries(PAGES)) {
      await compare(bench, figure, 41, stacks, ({ operator, count }) =>
        timed(async () => {
          const { body } = await operator.get(`/v1/interventions?${query(count)}`);
          if (body.interventions.length !== rows) throw new Error(`${figure} gave ${body.interventions.length}`);
        }),
      );
    }
    let pages = 0;
    const searching = await timed(async () => {
      for (let cursor = ""; cursor !== null; pages++) {
        cursor = (await many.operator.get(`/v1/interventions?q=nowhere&order=desc&cursor=${cursor}`)).body.next;
      }
    });
    bench.report("a search for words, through all of it", (many.count * 1000) / searching, "/s", `in ${pages} pages`);
    for (const replica of many.replicas) bench.report(`${replica.name}: resident`, residentMb(replica), "MB");
    bench.report("nats-server: resident", residentMb(many.nodes[0]), "MB");
    const { bytes } = (await many.bus.connection.jsm.streams.info(STREAMS.history.name)).state;
    bench.report("history, for each record", bytes / many.count, "B");
  } finally {
    await Promise.all(stacks.map((stack) => stack.close()));
  }
}
