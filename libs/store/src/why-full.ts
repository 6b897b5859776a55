import { apiCode, type Connection } from "@handraise/bus";
import { headers } from "@nats-io/transport-node";

const PROBE_MS = 1000;
const FULL: Record<number, string> = {
  10002: "The NATS account is at its limit (max_file), and refuses every write.",
  10023: "NATS is at its limit (max_file_store), and refuses every write.",
};

/**
 * Why NATS has no room for any write, if so. It tells no client the server's limit, so this sends a message whose TTL
 * cannot be read. The server looks at its limits first, and stores nothing either way.
 */
export function whyFull({ js }: Connection): Promise<string | undefined> {
  const unreadable = headers();
  unreadable.set("Nats-TTL", "probe");
  return js.publish("handraise.v1.command.probe.probe", "", { headers: unreadable, timeout: PROBE_MS }).then(
    () => undefined,
    (error) => FULL[apiCode(error) ?? 0],
  );
}
