import type { Connection } from "@handraise/bus";

/** Each gateway answers with how many milliseconds it has been able to take calls. */
export const GATEWAY_UPTIME = "handraise.v1.uptime.*";

/** How long the oldest gateway has been running, which is no time at all if none answers. */
export async function gatewayUptime({ nats }: Connection): Promise<number> {
  let longest = 0;
  try {
    const patience = { strategy: "stall", maxWait: 3000, stall: 100 } as const;
    const replies = await nats.requestMany(GATEWAY_UPTIME.replace("*", "gateway"), "", patience);
    for await (const reply of replies) longest = Math.max(longest, Number(reply.string()) || 0);
  } catch {
    // Nobody is subscribed.
  }
  return longest;
}
