import { readSettings, type Service, together } from "@handraise/runtime";
import { KeyRing } from "@handraise/store";
import { answerCalls } from "./calls.ts";
import { Courier } from "./delivery/courier.ts";
import { Tender } from "./delivery/tender.ts";
import { Waiting } from "./delivery/waiting.ts";
import { LiveKit } from "./livekit.ts";
import { Peers } from "./peers.ts";
import { startReconciling } from "./rooms/reconcile.ts";
import { Rooms } from "./rooms/rooms.ts";
import { Rota } from "./rooms/rota.ts";
import { webhookListener } from "./rooms/webhook.ts";
import { seatCalls } from "./seats/calls.ts";
import { Usher } from "./seats/usher.ts";
import { LiveKitSettings } from "./settings.ts";
import { USES } from "./uses.ts";

export const livekitBridge: Service<typeof USES> = {
  name: "livekit-bridge",
  defaultPort: 8688,
  uses: USES,
  configure(env) {
    const settings = readSettings(LiveKitSettings, env);
    const { HANDRAISE_LIVEKIT_GRACE_MS: graceMs, HANDRAISE_LIVEKIT_AT_ONCE: atOnce } = settings;

    return async (context) => {
      const { bus } = context;
      const livekit = new LiveKit(settings);
      const peers = new Peers(bus);
      const [rooms, keys, waiting] = await Promise.all([
        bus.loaded(new Rooms(bus, livekit, settings.HANDRAISE_LIVEKIT_NAMESPACE)),
        bus.loaded(new KeyRing(bus)),
        bus.interventions.live().then((live) => bus.loaded(new Waiting(live))),
      ]);
      const courier = new Courier(context, livekit, keys, atOnce);
      const rota = new Rota((name) => waiting.byRoom.has(name));
      context.mount("/livekit/", webhookListener(context, settings, rooms));

      const usher = await bus.loaded(new Usher(context, { livekit, rooms, peers, keys }, settings));

      return together([
        peers,
        await startReconciling(context, { livekit, rooms, peers, rota }, settings),
        await courier.start(),
        new Tender(context, { waiting, rooms, peers, courier, graceMs, atOnce }),
        usher.start(),
        await answerCalls(context, livekit, rooms, keys, seatCalls(bus, { livekit, keys, usher }, settings)),
      ]);
    };
  },
};
