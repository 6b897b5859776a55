import { createWriteStream, renameSync, rmSync } from "node:fs";
import type { Writable } from "node:stream";

/** The file gets its name only once `write` has ended well. */
export async function writeWhole(path: string, write: (to: Writable) => Promise<void>, mode?: number): Promise<void> {
  const unfinished = `${path}.${process.pid}.unfinished`;
  try {
    await write(createWriteStream(unfinished, { mode, flush: true }));
    renameSync(unfinished, path);
  } finally {
    rmSync(unfinished, { force: true });
  }
}
