// The hook's own executable. A host runs the tool if its hook crashes or stays silent, so every way out is an answer.
import { writeSync } from "node:fs";
import { HOSTS, isHostName } from "../hosts.ts";
import { answer } from "./answer.ts";
import { readFlags, USAGE } from "./flags.ts";
import { onHostGone } from "./host-process.ts";

/** Every host takes this code as a denial, and standard error as its reason. */
const BLOCK = 2;
/** Past `--wait`, for the calls that are under way. */
const GRACE_MS = 12_000;
const WITHDRAWING_MS = 2500;

const [name, ...args] = process.argv.slice(process.argv[2] === "hook" ? 3 : 2);
const stopping = new AbortController();

/** Blocks until all is written, so that no second answer can follow and no exit can cut it short. */
function write(fd: number, text: string): void {
  for (let rest = Buffer.from(`${text}\n`); rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(fd, rest));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") process.exit(BLOCK);
    }
  }
}

/** A denial is said in both ways. JSON alone is ignored if a shell has printed anything before it. */
function say(verdict: object | string): never {
  const isDenial = typeof verdict === "string";
  if (isHostName(name)) write(1, JSON.stringify(isDenial ? HOSTS[name].deny(verdict) : verdict));
  if (isDenial) write(2, verdict);
  process.exit(isDenial ? BLOCK : 0);
}

const fail = (error: unknown) =>
  say(`handraise could not get this call approved, so it did not run. ${(error as Error)?.message ?? error}`);

function stop(cause: string): void {
  stopping.abort(new Error(`The hook was stopped: ${cause}.`));
  setTimeout(fail, WITHDRAWING_MS, stopping.signal.reason);
}

/** An orphan would use up an approval that nobody is left to act on. */
const watchHost = () => void onHostGone(() => stop("its host is gone"));

async function main(): Promise<object | string> {
  if (!isHostName(name)) throw new Error(`Use: ${USAGE}`);
  const flags = readFlags(args);
  setTimeout(fail, flags.waitMs + GRACE_MS, new Error("The hook ran out of time."));
  return answer(name, flags, stopping.signal, watchHost);
}

process.on("uncaughtException", fail);
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"]) process.on(signal, () => stop(signal));
main().then(say, fail);
