import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { describe } from "vitest";
import { addBridge } from "../livekit/bridged.ts";
import { findVenv, HOW_TO_GET_PYTHON, PACKAGE } from "../python/venv.ts";
import { type Fork, warmPython } from "../python/warm.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT, type LiveKitServer } from "../stack/livekit.ts";
import { missing } from "../stack/vitest.ts";
import { enforcementTable, launch, type Scene } from "./table.ts";

const python = await findVenv();

describe.skipIf(missing(await findLiveKit(), HOW_TO_GET_LIVEKIT) || missing(python, HOW_TO_GET_PYTHON))(
  "LiveKit",
  () => {
    let lk: LiveKitServer;
    let fork: Fork;
    const bridge = async (stack) => {
      lk ??= (await addBridge(stack, { webhooks: true, env: { HANDRAISE_LIVEKIT_GRACE_MS: "600000" } })).lk;
    };

    /** Each start is a new participant in the scene's room, which outlasts them all. */
    async function inRoom({ session, env }: Scene) {
      await lk.rooms.createRoom({ name: session, emptyTimeout: 600, departureTimeout: 600 });
      return { ...env, LIVEKIT_URL: lk.url, ROOM_TOKEN: await lk.token(session, randomUUID(), { kind: "agent" }) };
    }

    enforcementTable(
      {
        name: "TypeScript",
        again: "asks",
        prepare: bridge,
        start: async (scene) =>
          launch(process.execPath, ["test/enforcement/agents/livekit.mjs"], { env: await inRoom(scene) }),
      },
      {
        name: "Python",
        again: "asks",
        atOnce: 9,
        async prepare(stack) {
          [fork] = await Promise.all([warmPython(stack, python, "livekit.agents", "jsonschema"), bridge(stack)]);
        },
        start: async (scene) =>
          fork([join(PACKAGE, "tests/drivers/with_livekit.py")], { env: await inRoom(scene), cwd: scene.dir }),
      },
    );
  },
);
