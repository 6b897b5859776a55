import type { Bucket } from "@handraise/bus";

/** A bucket's records by key. A scan alone gives a record twice if it changes meanwhile. */
export async function recordsIn<T extends { v: number }>(bucket: Pick<Bucket<T>, "scan">, keys = ">") {
  const records = new Map<string, T>();
  for await (const { key, record } of bucket.scan(keys)) records.set(key, record);
  return records;
}
