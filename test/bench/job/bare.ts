import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { Kvm } from "@nats-io/kv";
import { SERVICE_LOGIN } from "../../stack/nats.ts";
import type { Stack } from "../../stack/stack.ts";
import { deferred, post, type Side } from "./side.ts";

/** As long as a stored intervention. */
const RECORD = JSON.stringify({ filler: "x".repeat(800) });

function sideOf(
  ask: (key: string) => Promise<unknown>,
  decide: (key: string, resume: () => void) => Promise<unknown>,
): Side {
  return {
    async ask() {
      const key = randomUUID();
      const resumed = deferred<void>();
      await ask(key);
      return { decide: () => decide(key, resumed.resolve), resumed: resumed.promise };
    },
  };
}

/** What the same server does with none of our code in the way. */
export async function bareSides(stack: Stack) {
  const { js, jsm } = stack.bus.connection;
  const replicas = stack.nodes.length;
  await new Kvm(js).create("bare", { replicas });
  await jsm.streams.add({ name: "BARE_RESUMES", subjects: ["bare.resume"], num_replicas: replicas });
  const put = (key: string) => js.publish(`$KV.bare.${key}`, RECORD);

  const env = { BARE_NATS: JSON.stringify({ servers: stack.nodes[0].url, ...SERVICE_LOGIN }), BARE_RECORD: RECORD };
  const server = stack.spawn(process.execPath, [fileURLToPath(new URL("bare-server.mjs", import.meta.url))], { env });
  const [, port] = await server.printed(/port (\d+)/);

  return {
    /** The five synced writes of a round trip: ask, decide, store the resume, acknowledge, remove the resume. */
    writes: sideOf(put, async (key, resume) => {
      await put(key).then(resume);
      const { seq } = await js.publish("bare.resume", RECORD);
      await put(key);
      await jsm.streams.deleteMessage("BARE_RESUMES", seq, false);
    }),
    httpAndWrite: sideOf(put, (key, resume) =>
      post(`http://127.0.0.1:${port}/${key}`, { action: "approve" }).then(resume),
    ),
  };
}
