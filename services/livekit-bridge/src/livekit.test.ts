import { expect, onTestFinished, test, vi } from "vitest";
import { findLiveKit, HOW_TO_GET_LIVEKIT, startLiveKit } from "../../../test/stack/livekit.ts";
import { missing, ownScope } from "../../../test/stack/vitest.ts";
import { LiveKit } from "./livekit.ts";
import { LiveKitSettings } from "./settings.ts";

const noLiveKit = missing(await findLiveKit(), HOW_TO_GET_LIVEKIT);

test.skipIf(noLiveKit)("a bridge signs a new token for LiveKit once its machine's date has jumped", async () => {
  const livekit = new LiveKit(LiveKitSettings.parse((await startLiveKit(ownScope())).env));
  onTestFinished(() => void vi.useRealTimers());
  for (const hours of [-1, 1]) {
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + hours * 3_600_000 });
    await expect(livekit.rooms()).rejects.toThrow("LiveKit refused");
    vi.useRealTimers();
    expect(await livekit.rooms()).toEqual([]);
  }
});
