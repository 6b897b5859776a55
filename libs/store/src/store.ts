import { busOn, Connection, type Log, persist, persistInStart, StreamReader, viaNats } from "@handraise/bus";
import type { NodeConnectionOptions } from "@nats-io/transport-node";
import { checkStore } from "./check.ts";
import { formatMark } from "./format-mark.ts";
import type { Opened } from "./part.ts";
import { PARTS, type PartName, type Uses } from "./parts.ts";
import { provision, type StoreOptions, settingsOf } from "./provision.ts";
import { inboxOf, type Listing, streamsReadBy } from "./service-rights.ts";

export interface BusOptions extends StoreOptions {
  nats: NodeConnectionOptions;
  log: Log;
  /** Ends the wait for NATS while starting. */
  signal: AbortSignal;
  /** Waits for a restore rather than make a new store. */
  awaitRestore?: boolean;
  /** Set in a process that runs one service, which may then log in as its own user. */
  only?: Listing;
}

type Whole<Name extends PartName> = ReturnType<(typeof PARTS)[Name]["open"]>;
type Reading<Name extends PartName> = Pick<Whole<Name>, (typeof PARTS)[Name]["reading"][number] & keyof Whole<Name>>;

/** A bus with those parts of the store that a service has listed. */
export type BusWith<Listed extends Uses> = Opened & { [Name in Listed["writes"][number]]: Whole<Name> } & {
  [Name in Exclude<Listed["reads"][number], Listed["writes"][number]>]: Reading<Name>;
};

/** A bus with everything that handraise keeps in NATS. Only a process's host and the command hold one. */
export type Store = BusWith<{ reads: []; writes: PartName[] }> & { stream(name: string): StreamReader };

export async function openStore({
  nats,
  log,
  signal,
  awaitRestore,
  only: service,
  ...options
}: BusOptions): Promise<Store> {
  const connection = await Connection.open(
    { ...nats, ...(service && { inboxPrefix: inboxOf(service.name) }) },
    signal,
    log,
  );
  try {
    await persist(() => checkStore(connection.jsm, awaitRestore), signal, log);
    const waitsFor = connection.limited && service && !service.uses.provisions && streamsReadBy(service.uses);
    const ready = () => (waitsFor ? settingsOf(connection.jsm, waitsFor) : provision(connection.jsm, options));
    const store = await persistInStart(() => viaNats(ready), signal, log);
    connection.allowFormat = formatMark(connection.jsm);
    const bus = { ...busOn(connection, signal), store };
    const parts = Object.fromEntries(Object.entries(PARTS).map(([name, { open }]) => [name, open(bus)]));
    return { ...bus, ...parts, stream: (name) => new StreamReader(connection, name) } as Store;
  } catch (error) {
    await connection.nats.close();
    throw error;
  }
}

/** What one service is given. Services in one process share the parts behind it, and so their views and caches. */
export function narrow<Listed extends Uses>(whole: Store, { reads, writes }: Listed): BusWith<Listed> {
  const { connection, closed, loaded, work, close, store } = whole;
  const parts = [
    ...reads.map((name) => [name, only(whole[name], PARTS[name].reading)]),
    ...writes.map((name) => [name, whole[name]]),
  ];
  return { connection, closed, loaded, work, close, store, ...Object.fromEntries(parts) };
}

function only(whole: object, members: string[]): object {
  const member = (name: string) => {
    const value: unknown = Reflect.get(whole, name);
    return typeof value === "function" ? value.bind(whole) : value;
  };
  return Object.fromEntries(members.map((name) => [name, member(name)]));
}
