import { once, setMaxListeners } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { narrow, openStore, type Store, whyFull } from "@handraise/store";
import { busSettings } from "./bus-settings.ts";
import { FrontDoor } from "./front-door.ts";
import { createLogger } from "./logger.ts";
import { gauge, processMetrics } from "./metrics.ts";
import type { AnyService, Running } from "./service.ts";
import { type Env, HostSettings, misspeltSettings, readSettings } from "./settings.ts";
import { wantedSignals } from "./telemetry/settings.ts";

const DRAIN_LIMIT_MS = 15_000;

export interface HostOptions {
  services: AnyService[];
  env: Env;
  /** Begins the drain. */
  stop: AbortSignal;
  onReady?(host: { url: string; bus: Store }): Promise<void>;
}

/** Runs services in this process, on one port and one NATS connection, until they have drained. */
export async function host({ services, env, stop, onReady }: HostOptions): Promise<void> {
  // On a large machine V8 lets the heap grow to four times what is live before it collects.
  setFlagsFromString("--heap-growing-percent=50");
  const settings = readSettings(HostSettings, env);
  const busOptions = busSettings(env);
  const signals = wantedSignals(env);
  const starters = services.map((service) => ({ ...service, start: service.configure(env) }));
  const log = createLogger(settings.HANDRAISE_LOG_LEVEL);
  for (const { name, meant } of misspeltSettings(env)) log.warn(`${name} is no setting. Did you mean ${meant}?`);
  const names = services.map(({ name }) => name);
  const telemetry =
    signals.traces || signals.logs
      ? (await import("./telemetry/opentelemetry.ts")).startTelemetry(signals, names, log)
      : undefined;
  const metrics = processMetrics();
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal, stop);

  const running: Running[] = [];
  let bus: Store | undefined;
  gauge(metrics, "handraise_nats_connected", "1 while connected to NATS.", () => (bus?.connection.connected ? 1 : 0));
  const door = new FrontDoor(
    metrics,
    () => {
      if (stop.aborted) return "The service is stopping.";
      if (!bus?.connection.connected) return "The service is not connected to NATS.";
      return running.length < starters.length ? "The service is starting." : undefined;
    },
    async () => bus && whyFull(bus.connection),
  );
  const url = await door.listen(settings.HANDRAISE_HOST, settings.HANDRAISE_PORT ?? services[0]?.defaultPort ?? 0);
  if (settings.HANDRAISE_PUBLIC_PORT)
    await door.listenInPublic(settings.HANDRAISE_HOST, settings.HANDRAISE_PUBLIC_PORT);
  log.info({ url }, "listening");

  try {
    const name = `handraise ${names.join(" ")}`;
    const only = services.length === 1 ? services[0] : undefined;
    bus = await openStore({ ...busOptions, only, nats: { ...busOptions.nats, name }, log, signal: stop });
    const context = { metrics, mount: door.mount.bind(door), stopping: stopping.signal };
    for (const { name, uses, start } of starters) {
      const own = { bus: narrow(bus, uses), log: log.child({ service: name }), tracer: telemetry?.tracerFor(name) };
      running.push(await start({ ...context, ...own } as never));
    }
    await onReady?.({ url, bus });
    log.info({ url }, "ready");
    if (!stop.aborted) await once(stop, "abort");
    door.drain();
    await delay(settings.HANDRAISE_DRAIN_DELAY_MS);
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    stopping.abort();
    const drained = (async () => {
      await door.close();
      for (const service of running.reverse()) await service.stop();
      await bus?.close();
      return true;
    })();
    // Whatever is left unfinished is still in its queue, and goes to another replica.
    const finished = await Promise.race([drained, delay(DRAIN_LIMIT_MS, false, { ref: false })]);
    await telemetry?.stop();
    if (finished) log.info("stopped");
    else log.warn("stopped before all work was finished");
  }
}
