// npm run vm -- [--nats-servers N] [--hardened] [--skip PATTERN] [STAGE…]. See docs/virtual-machine.md.
import { parseArgs } from "node:util";
import { cluster } from "./cluster.ts";
import { compose } from "./compose.ts";
import { image } from "./docker.ts";
import { say } from "./guest/cache.ts";
import { stateDisk, system } from "./guest/disks.ts";
import { Guest } from "./guest/guest.ts";
import { collectorImage, liveKitImage, natsImage, nodeImage, pauseImage } from "./guest/stand-ins.ts";
import { keda, kedaBuild } from "./keda.ts";
import { policyEnforcer, traefik } from "./network.ts";
import { powerCut } from "./power-cut.ts";
import { inSteps, type Step } from "./steps.ts";
import { testcontainers } from "./testcontainers.ts";

const { values, positionals } = parseArgs({
  options: {
    "nats-servers": { type: "string", default: "1" },
    hardened: { type: "boolean", default: false },
    skip: { type: "string" },
  },
  allowPositionals: true,
});

async function prepare() {
  const images = [nodeImage, natsImage, liveKitImage, pauseImage, collectorImage];
  for (const make of [system, ...images, traefik, policyEnforcer, kedaBuild]) await make();
}

const skip = values.skip === undefined ? undefined : new RegExp(values.skip);

const inGuest =
  (stage: (guest: Guest, step: Step) => Promise<void>, disk = "engine") =>
  async () => {
    const guest = await Guest.boot(await stateDisk(disk), { ownTime: true });
    const end = () => guest.sh("sync").finally(() => guest.close());
    const stop = () => end().finally(() => process.exit(1));
    process.once("SIGTERM", stop);
    try {
      await inSteps((step) => stage(guest, step), skip);
    } finally {
      process.off("SIGTERM", stop);
      await end();
    }
  };

const STAGES = {
  prepare,
  image: inGuest(image),
  compose: inGuest((guest, step) => compose(guest, step, values)),
  testcontainers: inGuest(testcontainers),
  cluster: inGuest(
    (guest, step) => cluster(guest, step, { natsServers: Number(values["nats-servers"]), hardened: values.hardened }),
    "node",
  ),
  keda,
  "power-cut": powerCut,
};

const names = positionals.length > 0 ? positionals : Object.keys(STAGES);
for (const name of names.filter((name) => !Object.hasOwn(STAGES, name))) {
  console.error(`There is no stage "${name}". The stages are ${Object.keys(STAGES).join(", ")}.`);
  process.exit(2);
}
for (const name of names) {
  say(`== ${name}`);
  await STAGES[name]();
}
say(`passed: ${names.join(", ")}`);
// The room client keeps threads of its own.
process.exit();
