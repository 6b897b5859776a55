import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { addBridge, into, metric, packetsAbout } from "../livekit/bridged.ts";
import { RESUMES_ON, startEndpoint } from "../outbound/endpoint.ts";
import { api } from "../stack/api.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { ROOT } from "../stack/processes.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { Fleet } from "../voice/fleet.ts";
import { HOW_TO_GET_PROMETHEUS, promtool, rules, startPrometheus } from "./prometheus.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const namesIn = (text) => [...new Set(text.match(/\b(handraise|orka|process)_\w+/g))];
const panelQueries = JSON.parse(read("deploy/observability/dashboard.json"))
  .panels.flatMap(({ targets = [] }) => targets)
  .map(({ expr }) => expr.replaceAll("$job", ".+").replaceAll("$__rate_interval", "1m"));

const lacking = missing(await findLiveKit(), HOW_TO_GET_LIVEKIT) || missing(promtool, HOW_TO_GET_PROMETHEUS);

describe.skipIf(lacking)("four services that have done some work", async () => {
  if (lacking) return test("have metrics");
  const stack = await sharedStack({ env: RESUMES_ON });
  const { agent, operator } = stack;
  const fleet = new Fleet(stack);
  const [{ lk, bridge }, endpoint] = await Promise.all([
    addBridge(stack),
    startEndpoint(stack),
    fleet.list({ id: "w", healer: fleet.healer("w") }).watchdog(),
  ]);
  const replicas = [...stack.replicas, bridge];
  const [gateway] = stack.all("gateway");

  test("export every metric that the alerts and the dashboard use, and each panel has data", async () => {
    const query = await startPrometheus(
      stack,
      replicas.map(({ port }) => port),
    );
    const bot = await lk.join("call", "agent");
    await fleet.report("w");
    await agent.ask({ id: "voice", taskId: "t", question: "Go?", resume: into("call") });
    await agent.ask({ id: "posted", question: "Go?", resume: endpoint.resume("/") });
    for (const id of ["voice", "posted"]) await operator.decide(id, "approve");
    await expect.poll(() => packetsAbout(bot, "voice")).not.toEqual([]);

    const alertQueries = rules.map(({ expr }) => expr);
    for (const each of [...namesIn([...alertQueries, ...panelQueries].join()), ...panelQueries]) {
      await expect.poll(() => query(each), { message: each, interval: 250 }).not.toEqual([]);
    }
    for (const each of alertQueries) expect(await query(each), each).toEqual([]);
  });

  test("export what the manual lists, and no more", async () => {
    const pages = await Promise.all(replicas.map(async ({ url }) => (await api(url).get("/metrics")).body));
    const declared = pages.join("\n").match(/^# TYPE (?!orka_)\w+/gm);
    expect(
      namesIn(read("docs/reference/metrics.md").split("## Alerts")[0])
        .filter((name) => !name.startsWith("orka_"))
        .sort(),
    ).toEqual(namesIn(declared.join()).sort());
  });

  test("count requests by the route's pattern, refused ones too", async () => {
    await operator.get("/v1/interventions/nothing");
    await api(stack.url).get("/v1/interventions/nothing");
    await operator.post("/nothing");
    for (const labels of [
      'method="GET",route="/v1/interventions/:id",status="404"',
      'method="GET",route="/v1/interventions/:id",status="401"',
      'method="POST",route="unmatched",status="404"',
    ]) {
      await expect.poll(() => metric(gateway, `handraise_http_requests_total{${labels}}`)).toBe(1);
    }
  });

  test("say when NATS is gone", async () => {
    expect(await metric(gateway, "handraise_nats_connected")).toBe(1);
    await stack.nodes[0].process.kill();
    await expect.poll(async () => (await api(stack.url).get("/metrics")).body).toContain("handraise_nats_connected 0");
  });
});
