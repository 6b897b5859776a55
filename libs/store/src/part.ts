import { Bucket, type Bus, StreamReader } from "@handraise/bus";
import type { StoreSettings } from "./provision.ts";
import type { StreamSpec } from "./topology.ts";

/** A bus to a store that is ready, with the settings that are in force there. */
export type Opened = Bus & { store: StoreSettings };

/** One kind of stored thing, or one way to reach another service. */
export interface Part<Whole, Reading extends string> {
  open(bus: Opened): Whole;
  /** The members that a service gets which only reads it. */
  reading: Reading[];
  /** The streams that it reads. */
  streams?: string[];
  /** The subjects that writing it publishes to. */
  writes?: string[];
  /** Set if writing it takes no reading. */
  blind?: true;
}

/** A part says where it lives, as with `...inBucket(name)`, since the rights of NATS users follow from that. */
export const part = <Whole, Reading extends string = never>(
  definition: Part<Whole, Reading> & ({ streams: string[] } | { writes: string[] }),
) => definition;

/** Where a part that is a bucket lives. */
export const inBucket = (name: string) => ({ streams: [`KV_${name}`], writes: [`$KV.${name}.>`] });

/** Where a part that is a stream lives. `calls` are those of the stream API that writing it takes, such as `PURGE`. */
export const inStream = ({ name, subjects }: StreamSpec, ...calls: string[]) => ({
  streams: [name],
  writes: [...subjects, ...calls.map((call) => `$JS.API.STREAM.${call}.${name}`)],
});

export const BUCKET_READING = ["name", "stream", "filter", "read", "scan", "follow", "watch", "entryOf"] as const;

/** `keepFor` gives the milliseconds after which NATS drops a record, or nothing to keep it. */
export const bucketPart = <T extends { v: number }>(
  name: string,
  keepFor?: (record: T, store: StoreSettings) => number | undefined,
) =>
  part({
    open: ({ connection, store }) => new Bucket<T>(connection, name, (record) => keepFor?.(record, store)),
    reading: [...BUCKET_READING],
    ...inBucket(name),
  });

export const readerOf = ({ connection }: Pick<Bus, "connection">, { name }: { name: string }) =>
  new StreamReader(connection, name);
