import { filled } from "./history.bench.ts";
import { type Bench, each, interleave, median, timed } from "./measure.ts";

const BATCH = 100;

/** What the chart costs on a long history, and what deciding a hundred in one call saves. */
export default async function desk({ size, report }: Bench) {
  for (const count of [size(25_000, 1000), size(100_000, 25_000)]) {
    const stack = await filled(count);
    try {
      const { agent, operator } = stack;
      const chart = () => operator.get("/v1/statistics");
      const { all, complete } = (await chart()).body;
      const samples = [await timed(chart), await timed(chart), await timed(chart)];
      report(
        `the chart, ${count.toLocaleString("en")} ended`,
        median(samples),
        "ms",
        `read ${complete ? "all" : all.asked}`,
      );

      let round = 0;
      const deciding = (decide: (ids: string[]) => Promise<unknown>) => async () => {
        const ids = Array.from({ length: BATCH }, (_, index) => `${round}-${index}`);
        round++;
        await each(BATCH, 16, (index) => agent.ask({ id: ids[index], question: "Go?" }));
        return timed(() => decide(ids));
      };
      const sides = await interleave(3, {
        "in one call": deciding((ids) =>
          operator.post("/v1/decisions", { decisions: ids.map((id) => ({ id, action: "approve" })) }),
        ),
        "one by one": deciding((ids) => each(BATCH, 1, (index) => operator.decide(ids[index], "approve"))),
      });
      for (const [side, times] of Object.entries(sides)) report(`${BATCH} decisions ${side}`, median(times), "ms");
    } finally {
      await stack.close();
    }
  }
}
