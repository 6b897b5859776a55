import { useSyncExternalStore } from "react";
import { serverNow } from "../live/api.ts";
import { Listeners } from "../live/listeners.ts";

const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
] as const;

/** "3m 20s" with two units, and "3m" with one. */
export function span(ms: number, units = 2): string {
  const first = UNITS.findIndex(([, size]) => ms >= size);
  if (first < 0) return "0s";
  return UNITS.slice(first, first + units)
    .map(([unit, size], index) => `${Math.floor((index ? ms % (UNITS[first]?.[1] ?? 1) : ms) / size)}${unit}`)
    .join(" ");
}

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  return ms < 10_000 ? `${(ms / 1000).toFixed(1)}s` : span(ms);
}

const CALENDAR = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
export const calendar = (time: string): string => CALENDAR.format(new Date(time));

const listeners = new Listeners();
setInterval(() => document.hidden || listeners.tell(), 1000);

/** A value that depends on the gateway's clock. The component is drawn again only when the value changes. */
export const useClock = <T extends string | number | boolean>(read: (now: number) => T): T =>
  useSyncExternalStore(listeners.subscribe, () => read(Math.floor(serverNow() / 250) * 250));

export function Ago({ time }: { time: string }) {
  const text = useClock((now) => {
    const ms = now - Date.parse(time);
    return ms < 60_000 ? "just now" : `${span(ms, 1)} ago`;
  });
  return (
    <time dateTime={time} title={calendar(time)}>
      {text}
    </time>
  );
}
