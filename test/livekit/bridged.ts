import { createServer, connect as dial } from "node:net";
import { startLiveKit } from "../stack/livekit.ts";
import { freePort, type Scope } from "../stack/processes.ts";
import { Replica, type Stack } from "../stack/stack.ts";

// The room client logs each step unless this is set before it loads.
process.env.NODE_ENV = "production";

/** Adds a livekit-server and a bridge to a stack. The bridge reaches LiveKit through `cable`, if asked to. */
export async function addBridge(stack: Stack, { webhooks = false, cabled = false, env = {} } = {}) {
  const port = await freePort();
  const lk = await startLiveKit(stack, { webhooks: webhooks ? [`http://127.0.0.1:${port}/livekit/webhook`] : [] });
  const cable = cabled ? await layCable(stack, lk.port) : undefined;
  const settings = {
    ...lk.env,
    ...(cable && { LIVEKIT_URL: cable.url }),
    // With webhooks, nothing that a test sees can have come from reconciliation.
    HANDRAISE_LIVEKIT_RECONCILE_MS: webhooks ? "3600000" : "250",
    ...env,
  };
  const bridge = await new Replica(stack, "livekit-bridge", port, {
    ...stack.envOf("livekit-bridge"),
    ...settings,
  }).start();
  return { lk, bridge, cable, settings };
}

/** A TCP relay that can be cut, so that a bridge loses LiveKit while the calls go on. */
async function layCable(scope: Scope, target: number) {
  const sockets = new Set<import("node:net").Socket>();
  let whole = true;
  const server = createServer((near) => {
    if (!whole) return near.destroy();
    const far = dial(target, "127.0.0.1");
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from
        .on("error", () => {})
        .on("close", () => sockets.delete(from) && to.destroy())
        .pipe(to);
    }
  });
  const port = await scope.listen(server);
  const cut = () => {
    whole = false;
    for (const socket of sockets) socket.destroy();
  };
  const mend = () => {
    whole = true;
  };
  scope.defer(cut);
  return { url: `ws://127.0.0.1:${port}`, cut, mend };
}

export const into = (room: string, identity = "agent") => ({ via: "livekit", room, identity });

export const payloadOf = (jws: string) => JSON.parse(Buffer.from(jws.split(".")[1], "base64url").toString());

/** The packets that a participant has had about one intervention. */
export const packetsAbout = (participant, id: string) =>
  participant.packets
    .filter(({ topic }) => topic === "handraise.resume")
    .map(({ text }) => text)
    .filter((text) => payloadOf(text).interventionId === id);

export async function metric(replica: Replica, line: string) {
  const lines = (await (await fetch(`${replica.url}/metrics`)).text()).split("\n");
  return Number(
    lines
      .find((each) => each.startsWith(`${line} `))
      ?.split(" ")
      .at(-1) ?? 0,
  );
}
