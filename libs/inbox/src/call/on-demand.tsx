import { useEffect, useEffectEvent } from "react";
import { onDemand } from "../shell/on-demand.tsx";
import { useLine } from "./current.ts";

export const Call = onDemand(async () => (await import("./call.tsx")).Call);
const CallBar = onDemand(async () => (await import("./call-bar.tsx")).CallBar);

export function CurrentCall() {
  const line = useLine();
  // After a sign-out or a change of namespace, no microphone may stay open with nothing to show it.
  const leave = useEffectEvent(() => line?.drop());
  useEffect(() => () => leave(), []);
  return line && <CallBar line={line} />;
}
