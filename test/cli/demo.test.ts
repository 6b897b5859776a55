import { expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { freePort } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack();

async function startDemo(namespace, ...args) {
  const operator = api(stack.url, await stack.token({ name: namespace, role: "operator", namespace }));
  const demo = stack.cli(["demo", ...args], stack.agent.token);
  const listed = async () => (await operator.get("/v1/interventions")).body.interventions;
  await demo.printed(/(Waiting\..*){4}/s);
  return { operator, demo, listed };
}

test("the demo's agents wait in their own namespace, and go on as they were told", async () => {
  const { operator, demo, listed } = await startDemo("demo");
  const ids = Object.fromEntries((await listed()).map((each) => [[each.view].flat()[0]?.kind ?? each.kind, each.id]));
  expect((await stack.operator.get("/v1/interventions")).body.interventions).toEqual([]);
  expect((await operator.decide(ids.shell, "approve", { patch: { command: "id" } })).status).toBe(422);

  await operator.decide(ids.confirm, "approve", { patch: { cents: 2450 } });
  await demo.printed(/Refunded €24\.50/);
  await operator.decide(ids.shell, "approve");
  await operator.decide(ids.diff, "deny", { reason: "Not today." });
  await operator.decide(ids.form, "approve", { answer: { region: "Dublin" } });
  const { code, stdout, stderr } = await demo.result();
  expect([code, stderr]).toEqual([0, expect.stringContaining(`${stack.url}/?namespace=demo`)]);
  for (const text of ["Removed app.css, app.js, index.html.", "Reason: Not today.", '"region":"Dublin"']) {
    expect(stdout).toContain(text);
  }
  expect((await listed()).filter(({ execution }) => execution?.status === "succeeded")).toHaveLength(2);
});

test("Ctrl-C withdraws its questions, and with nothing running it says so at once", async () => {
  const { demo, listed } = await startDemo("other", "-n", "other");
  await demo.kill("SIGINT");
  expect((await listed()).map(({ status }) => status)).toEqual(Array(4).fill("cancelled"));

  const url = `http://127.0.0.1:${await freePort()}`;
  const { code, stderr } = await stack.cli(["demo", "--url", url], stack.agent.token).result();
  expect([code, stderr]).toEqual([3, expect.stringContaining(url)]);
});
