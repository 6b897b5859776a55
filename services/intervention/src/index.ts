import { type Env, type Running, readSettings, type Service } from "@handraise/runtime";
import { KeyRing } from "@handraise/store";
import { admission } from "./capacity/admission.ts";
import { Capacity, CapacitySettings } from "./capacity/capacity.ts";
import { Limits, quotas } from "./capacity/quotas.ts";
import { Records } from "./commit/records.ts";
import { startSweeper } from "./commit/sweeper.ts";
import { enforcementHandlers } from "./enforcement/handlers.ts";
import { ArchiveSettings, startArchiver } from "./history/archiver.ts";
import { Dispatcher } from "./intake/dispatcher.ts";
import { startIntake } from "./intake/intake.ts";
import { QueuedEndings } from "./intake/queued-endings.ts";
import { interactionHandler } from "./interactions/interaction-handler.ts";
import { interventionHandlers } from "./interventions/handlers.ts";
import { interventionMetrics } from "./interventions/metrics.ts";
import { requestHandler } from "./interventions/request-handler.ts";
import { followRevocations } from "./interventions/revocations.ts";
import { journalHandlers } from "./journals/handlers.ts";
import { RoomAccessSettings } from "./livekit/access.ts";
import { livekitHandlers, locateRoom } from "./livekit/handlers.ts";
import { configureOutbound } from "./outbound/index.ts";
import { AdministrationSettings, administrationHandlers } from "./policies/handlers.ts";
import { startJudging } from "./policies/judging.ts";
import { timelines } from "./timelines/index.ts";
import { startRetention } from "./timelines/retention.ts";
import { type Context, USES } from "./uses.ts";

export const intervention: Service<typeof USES> = {
  name: "intervention",
  defaultPort: 8687,
  uses: USES,
  configure(env) {
    const settings = settingsIn(env);
    return (context) => start(context, settings);
  },
};

const settingsIn = (env: Env) => ({
  outside: configureOutbound(env),
  storeLimitMb: readSettings(CapacitySettings, env).HANDRAISE_STORE_LIMIT_MB,
  limits: readSettings(Limits, env),
  archiving: readSettings(ArchiveSettings, env),
  administration: readSettings(AdministrationSettings, env),
  rooms: readSettings(RoomAccessSettings, env),
});

async function start(context: Context, settings: ReturnType<typeof settingsIn>): Promise<Running> {
  const { outside, storeLimitMb, limits, archiving, administration, rooms } = settings;
  const { bus } = context;
  const [live, revocations, keys] = await Promise.all([
    bus.interventions.live(),
    bus.loaded(followRevocations(bus)),
    bus.loaded(new KeyRing(bus)),
  ]);
  const policies = await startJudging(bus, live, revocations);
  const earlier = new QueuedEndings(bus, (command, at) => dispatcher.applyAhead(command, at));
  const records = new Records(bus, live, earlier, policies, context, interventionMetrics(context, live));
  const tasks = timelines(context, records);
  const capacity = new Capacity(context, live, storeLimitMb);
  await capacity.measured();
  const resumeChecks = { nats: () => {}, http: outside.checkEndpoint, livekit: locateRoom(bus, rooms) };
  const dispatcher: Dispatcher = new Dispatcher(context, admission(bus, capacity, quotas(bus, live, limits)), [
    requestHandler(records, resumeChecks),
    ...enforcementHandlers(live, records, keys, resumeChecks),
    interactionHandler(bus, live, records, { http: outside.checkEndpoint }),
    ...interventionHandlers(bus, live, records, revocations),
    ...livekitHandlers(bus, records),
    ...journalHandlers(bus, live),
    ...administrationHandlers(bus, administration),
    ...tasks.handlers,
    ...outside.handlers(bus, live),
  ]);
  const outbound = await outside.start(context, live, records, dispatcher);
  const parts: Running[] = await Promise.all([
    outbound,
    startIntake(context, dispatcher),
    startSweeper(bus, bus.interventions, async (record) => outbound.follow(await records.settle(record))),
    startSweeper(bus, bus.tasks, tasks.settle),
    startRetention(context, live, tasks.assignments),
    startArchiver(context, live, archiving),
  ]);
  return {
    async stop() {
      await Promise.all(parts.map((part) => part.stop()));
    },
  };
}
