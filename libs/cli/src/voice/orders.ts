import { setTimeout as delay } from "node:timers/promises";
import type { Worker } from "@handraise/contracts";
import { route, throughOutages } from "@handraise/sdk/client";
import { type ClientOptions, clientFor } from "../options.ts";
import { note, printResult, span } from "../output/index.ts";
import { choose, watchedWorkers } from "./choose.ts";

const POLL_MS = 250;
const UNTAKEN_AFTER_MS = 30_000;

export async function restart(named: string | undefined, options: ClientOptions & { wait: boolean }): Promise<void> {
  const client = clientFor(options);
  const { id, host } = choose(await watchedWorkers(client), named);
  const { body } = await client.call<{ healId: string }>("POST", route`/v1/workers/${id}/restart`);
  if (!options.wait) return printResult(options, body, () => `The watchdog will restart ${id}.`);

  note(`Restarting ${id}. Ctrl-C stops only the wait.`);
  const read = () => client.call<{ worker: Worker }>("GET", route`/v1/workers/${id}`);
  for (const asked = Date.now(); ; await delay(POLL_MS)) {
    const { worker } = (await throughOutages(read, { forMs: 30_000 })).body;
    const heal = worker.heals.find((each) => each.id === body.healId);
    if (!heal && Date.now() - asked > UNTAKEN_AFTER_MS) {
      throw new Error(`No watchdog${host ? ` on ${host}` : ""} has taken the restart yet. The order stays stored.`);
    }
    if (!heal?.endedAt) continue;
    if (heal.error) process.exitCode = 1;
    const took = span(Date.parse(heal.endedAt) - Date.parse(heal.startedAt));
    return printResult(options, { worker, heal }, () =>
      heal.error ? `The restart failed. ${heal.error}` : `${id} reported in after ${took}.`,
    );
  }
}

const DONE = {
  pause: "will not be healed until it is resumed or restarted",
  resume: "is watched and healed",
  forget: "is dropped, unless a running watchdog still lists it",
};

export async function order(action: keyof typeof DONE, named: string | undefined, options: ClientOptions) {
  const client = clientFor(options);
  const { id } = choose(await watchedWorkers(client), named);
  const { body } = await (action === "forget"
    ? client.call("DELETE", route`/v1/workers/${id}`)
    : client.call("POST", route`/v1/workers/${id}/${action}`));
  printResult(options, body, () => `${id} ${DONE[action]}.`);
}
