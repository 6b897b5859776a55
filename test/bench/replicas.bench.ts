import { setTimeout as delay } from "node:timers/promises";
import { firstRelease } from "../stack/released.ts";
import { Stack } from "../stack/stack.ts";
import { bareSides } from "./job/bare.ts";
import { handraiseSide } from "./job/handraise.ts";
import { roundTrips } from "./job/side.ts";
import { type Bench, interleave, median } from "./measure.ts";

/** Round trips on three replicas, against the first release on nats-server 2.14. Both get today's SDK. */
export default async function (bench: Bench) {
  const { bin, binary } = await firstRelease();
  const now = await Stack.start({ nodes: 3 });
  const first = await Stack.start({ nodes: 3, binary, services: [], singleLogin: true });
  try {
    for (const name of ["gateway", "intervention"]) await first.serve(name, {}, bin);
    const sides = { now: await handraiseSide(now, "nats"), first: await handraiseSide(first, "nats") };
    const { writes } = await bareSides(now);
    const burst = (ms: number) => ({
      now: () => roundTrips(sides.now, ms).finally(() => delay(1500)),
      first: () => roundTrips(sides.first, ms).finally(() => delay(1500)),
      bare: () => roundTrips(writes, Math.min(ms, 1500)).finally(() => delay(500)),
    });
    await interleave(1, burst(bench.size(15_000, 500)));
    const rates = await interleave(bench.size(5, 1), burst(bench.size(3000, 1000)));
    bench.report("round trips on three replicas", median(rates.now), "/s");
    bench.report("the first release on 2.14", median(rates.first), "/s");
    bench.report("its five writes on 2.15, with none of our code", median(rates.bare), "/s");
    bench.report("against the first release", median(rates.now) / median(rates.first), "×");
  } finally {
    await Promise.all([now.close(), first.close()]);
  }
}
