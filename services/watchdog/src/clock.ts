import { coalesced, infoFromLeader, unavailable } from "@handraise/bus";
import { gatewayUptime } from "@handraise/store";
import type { Bus } from "./uses.ts";

const SHORTEST_GAP_MS = 1000;
const GAPS_KEPT = 100;

/**
 * The time by the clock of NATS, which also stamps the heartbeats, and the times when they may not have got through.
 * Any gap between two probes counts, whether NATS was down, frozen or leaderless, or this process was asleep.
 */
export class Clock {
  #probed = { theirs: 0, ours: 0 };
  /** Newest first. What happened before the start is unknown, so the first is endless. */
  #gaps: { end: number; length: number }[] = [];
  #gatewaySince = 0;

  constructor(
    private readonly bus: Bus,
    private readonly probeEveryMs: number,
  ) {}

  now(): number {
    return this.#probed.theirs + Math.round(performance.now() - this.#probed.ours);
  }

  get isProbeDue(): boolean {
    return this.#probed.theirs === 0 || performance.now() - this.#probed.ours >= this.probeEveryMs;
  }

  /** A gap of under a tenth of the threshold cannot cost a worker all its heartbeats. */
  listeningSince(staleAfterMs: number, overHttp: boolean | undefined): number {
    const gap = this.#gaps.find(({ length }) => length >= staleAfterMs / 10) ?? this.#gaps.at(-1);
    return Math.max(gap?.end ?? Infinity, overHttp ? this.#gatewaySince : 0);
  }

  readonly probe = coalesced(async () => {
    const { connected, jsm } = this.bus.connection;
    if (!connected) throw unavailable("not connected");
    const info = await infoFromLeader(jsm, this.bus.heartbeats.stream.name);
    const theirs = Date.parse(info.ts ?? "");
    const length = theirs - this.#probed.theirs - this.probeEveryMs;
    if (length >= SHORTEST_GAP_MS) this.#gaps = [{ end: theirs, length }, ...this.#gaps].slice(0, GAPS_KEPT);
    this.#probed = { theirs, ours: performance.now() };
  });

  readonly askGateways = coalesced(async () => {
    const longest = await gatewayUptime(this.bus.connection);
    this.#gatewaySince = Math.max(this.#gatewaySince, this.now() - longest);
  });
}
