import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { api } from "../stack/api.ts";
import { startLiveKit } from "../stack/livekit.ts";
import { buildQuickly, copySource, provide, SOURCE, startDocker } from "./docker.ts";
import { say } from "./guest/cache.ts";
import { GUEST, type Guest } from "./guest/guest.ts";
import { collectorImage, liveKitImage, natsImage } from "./guest/stand-ins.ts";
import { expectNoLoss, Load } from "./load.ts";
import type { Step } from "./steps.ts";
import { until } from "./until.ts";

const CHECKED = ["gateway", "intervention", "livekit-bridge", "watchdog", "nats"];

/** docker-compose.yml, with the commands of docs/deployment.md. */
export async function compose(guest: Guest, step: Step, { hardened }: { hardened: boolean }) {
  // Not in .env, a change to which would start every service again.
  let settings: object = { LIVEKIT_API_SECRET: randomBytes(24).toString("hex") };
  const run = (args: string) => {
    const variables = Object.entries(settings).map(([name, value]) => `${name}=${value}`);
    return guest.sh(`cd ${SOURCE}; ${variables.join(" ")} docker compose ${args}`);
  };

  await Promise.all([startDocker(guest), copySource(guest)]);
  for (const standIn of [await natsImage(), await liveKitImage()]) await provide(guest, standIn);
  await buildQuickly(guest);
  // Under emulation one health check takes seconds, and at the file's pace they would leave no time for anything else.
  const slower = { healthcheck: { interval: "5m", start_period: "15m", start_interval: "10s", timeout: "2m" } };
  const services = Object.fromEntries(CHECKED.map((name) => [name, slower]));
  await guest.write(`${SOURCE}/slower.yml`, { services });
  const addSetting = (line: string) => guest.sh(`echo ${line} >> ${SOURCE}/.env`);
  await addSetting(`COMPOSE_FILE=docker-compose.yml:slower.yml${hardened ? ":deploy/compose/own-users.yml" : ""}`);
  try {
    say("docker compose up");
    await run("--profile livekit up -d --wait");
    await step("the doctor finds the store durable, and the profile's LiveKit takes our key", () =>
      until(
        "the doctor is content",
        async () => {
          const ofBridge = "-e LIVEKIT_URL=ws://livekit:7880 -e LIVEKIT_API_KEY=handraise -e LIVEKIT_API_SECRET";
          const { findings } = JSON.parse(
            await run(`exec -T ${ofBridge} intervention handraise doctor -o json || true`),
          );
          const wanted = findings.filter(({ check }) => check === "durability" || check === "livekit");
          assert.deepEqual(
            wanted.map(({ status }) => status),
            ["ok", "ok"],
            JSON.stringify(wanted),
          );
          return true;
        },
        180_000,
      ),
    );

    // A participant needs UDP, which does not leave the guest. So from here on LiveKit is the test's own.
    const livekit = await startLiveKit(guest);
    await guest.offer(livekit.port);
    await run("rm --stop --force livekit");
    settings = { ...livekit.env, LIVEKIT_URL: `ws://${GUEST}:${livekit.port}` };
    await run("up -d --wait --no-deps livekit-bridge");

    const url = `http://${await guest.reach("127.0.0.1:8686")}`;
    const operatorToken = await run("exec -T intervention handraise token create me --role operator");
    const load = await Load.connect(guest, {
      url,
      operatorToken,
      nats: {
        servers: await guest.reach("127.0.0.1:4222"),
        user: "agent",
        pass: await run("exec -T intervention cat /run/handraise/agent-password"),
      },
      livekit,
    });
    const through: Step = (name, disturb) => step(name, () => load.through(disturb));
    load.start(2, 20_000);
    await through("asked, decided and resumed", async () => {});
    for (const service of CHECKED) {
      await through(`killed and removed ${service}`, async () => {
        await guest.sh(`docker rm --force handraise-${service}-1`);
        await run(`up -d --wait --no-deps ${service}`);
      });
    }
    for (const count of [3, 1]) {
      await through(`scaled to ${count} bridges`, async () => {
        await run(`up -d --wait --no-deps --scale livekit-bridge=${count} livekit-bridge`);
        assert.equal((await run("ps --quiet livekit-bridge")).split("\n").length, count);
      });
    }
    await through("upgraded to a new image", async () => {
      const next = await guest.sh("printf 'FROM handraise\\nLABEL next=true' | docker build --quiet -t handraise -");
      await run(`up -d --wait ${CHECKED.join(" ")}`);
      assert.equal(await guest.sh("docker inspect --format '{{.Image}}' handraise-intervention-1"), next);
    });
    await step("checked the whole load", () => expectNoLoss(load));

    await step("restored a backup onto new volumes, and sent spans to the collector", async () => {
      const open = await load.open();
      await load.close();
      await run("exec -T intervention handraise backup - > /tmp/backup");
      await run("--profile livekit down --volumes");
      await run("run --rm -T intervention restore - < /tmp/backup");
      await provide(guest, await collectorImage());
      await addSetting("OTEL_EXPORTER_OTLP_ENDPOINT=http://otel-collector:4318");
      await run("--profile otel up -d --wait gateway intervention otel-collector");
      const operator = api(url, operatorToken);
      assert.equal((await operator.read(load.ledger[0].id)).status, load.ledger[0].outcome);
      await operator.decide(open, "approve");
      assert.equal((await operator.read(open, 50)).status, "approved");
      say("decided a question that was open in the backup");
      const hasSpans = async () => /"spans": [1-9]/.test(await guest.sh("docker logs handraise-otel-collector-1 2>&1"));
      await until("the collector has spans", hasSpans, 300_000);
    });
  } catch (error) {
    console.error(await run("--profile livekit ps --all"), await run("--profile livekit logs --tail 15"));
    throw error;
  }
  await run("--profile otel --profile livekit down --volumes");
}
