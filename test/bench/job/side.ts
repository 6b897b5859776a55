import { Agent, request } from "node:http";
import { setTimeout as delay } from "node:timers/promises";
import { type Bench, interleave, median, percentile, rate } from "../measure.ts";

/** One system doing the job: an agent asks, a decision arrives over HTTP, and the agent continues. */
export interface Side {
  /** Resolves once the question is stored and can be decided. */
  ask(worker: number): Promise<Question>;
}

export interface Question {
  decide(): Promise<unknown>;
  /** Resolves at the moment when the agent's code continues. */
  resumed: Promise<unknown>;
  /** Resolves when the system has done all that it does for this question. */
  finished?: Promise<unknown>;
}

export const AGENTS = 64;

const keepAlive = new Agent({ keepAlive: true, noDelay: true });

/** The one HTTP client, so that every side pays the same for it. */
export function post(url: string, body: unknown, headers = {}) {
  return new Promise<string>((resolve, reject) => {
    const options = { method: "POST", agent: keepAlive, headers: { "content-type": "application/json", ...headers } };
    request(url, options, (response) => {
      let text = "";
      response.on("data", (chunk) => {
        text += chunk;
      });
      response.on("end", () => (response.statusCode < 300 ? resolve(text) : reject(new Error(`${url}: ${text}`))));
    })
      .on("error", reject)
      .end(JSON.stringify(body));
  });
}

export function deferred<T>() {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

/** Milliseconds from sending the decision until the agent continues. */
export async function latency(side: Side) {
  const question = await side.ask(0);
  // A person is never quicker than this, so the request's own work is over.
  await delay(5);
  const start = performance.now();
  const [end] = await Promise.all([question.resumed.then(() => performance.now()), question.decide()]);
  await question.finished;
  return end - start;
}

export const roundTrips = (side: Side, ms: number) =>
  rate(AGENTS, ms, async (worker) => {
    const question = await side.ask(worker);
    await Promise.all([question.decide(), question.resumed, question.finished]);
  });

/** Measures the sides in turn, reports each, and returns their figures. */
export async function compare(bench: Bench, sides: Record<string, Side>) {
  const each = (measure: (side: Side) => Promise<number>) =>
    Object.fromEntries(Object.entries(sides).map(([name, side]) => [name, () => measure(side)]));
  // The pause lets one side's background work end before the next is measured.
  const burst = (ms: number) => each((side) => roundTrips(side, ms).finally(() => delay(bench.size(1500, 100))));

  // Long enough for the JIT of every side to settle.
  await interleave(1, burst(bench.size(15_000, 500)));
  const latencies = await interleave(bench.size(600, 60), each(latency));
  const rates = await interleave(bench.size(5, 1), burst(bench.size(3000, 1000)));
  return Object.fromEntries(
    Object.keys(sides).map((name) => {
      const figures = {
        p50: median(latencies[name]),
        p99: percentile(latencies[name], 99),
        rate: median(rates[name]),
      };
      bench.report(`${name}: decision to agent, p50`, figures.p50, "ms");
      bench.report(`${name}: decision to agent, p99`, figures.p99, "ms");
      bench.report(`${name}: round trips, ${AGENTS} agents`, figures.rate, "/s");
      return [name, figures];
    }),
  );
}
