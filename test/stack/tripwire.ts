import { connect, createServer } from "node:net";
import type { Scope } from "./processes.ts";

/**
 * A proxy in front of NATS that catches a client at one exact write, so that a test can kill it there.
 * The write is let through or not, and no answer ever comes back.
 */
export async function tripwire(scope: Scope, natsPort: number) {
  let armed: { pattern: RegExp; through: boolean; trip(): void } | undefined;
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: natsPort, host: "127.0.0.1", noDelay: true });
    upstream.pipe(client);
    upstream.on("error", () => client.destroy());
    client.on("error", () => {}).on("close", () => upstream.end().resume());
    client.on("data", function forward(chunk) {
      if (!armed?.pattern.test(chunk.toString())) return void upstream.write(chunk);
      client.off("data", forward);
      upstream.unpipe(client);
      if (armed.through) upstream.write(chunk);
      armed.trip();
      armed = undefined;
    });
  });
  return {
    url: `nats://127.0.0.1:${await scope.listen(server)}`,
    arm: (pattern: RegExp, through: boolean) =>
      new Promise<void>((trip) => {
        armed = { pattern, through, trip };
      }),
  };
}
