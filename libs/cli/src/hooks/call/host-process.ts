import { readFileSync } from "node:fs";

const SHELL = /(^|[/-])(ba|da|a|z|k|fi)?sh$/;

/** A process's name and parent. macOS has no /proc. */
async function about(pid: number): Promise<{ name?: string; parent?: string }> {
  if (process.platform === "linux") {
    return /\((?<name>.*)\) \S (?<parent>\d+)/s.exec(readFileSync(`/proc/${pid}/stat`, "utf8"))?.groups ?? {};
  }
  const { execFileSync } = await import("node:child_process");
  const line = execFileSync("/bin/ps", ["-o", "ppid=,comm=", "-p", String(pid)], { encoding: "utf8" });
  return /(?<parent>\d+) +(?<name>.*)/.exec(line)?.groups ?? {};
}

/** The first process from `pid` upwards that is no shell. */
async function hostAbove(pid: number): Promise<number> {
  const { name = "", parent } = await about(pid);
  return SHELL.test(name) ? hostAbove(Number(parent)) : pid;
}

function isGone(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

const parent = process.ppid;
// The shells between the hook and its host outlive a host that is killed, so it looks past them.
const findHost = () => hostAbove(parent).catch(() => parent);
// Where that costs nothing, it looks before there is a question to leave behind.
const found = process.platform === "linux" ? findHost() : undefined;

export async function onHostGone(hear: () => void): Promise<void> {
  const host = await (found ?? findHost());
  setInterval(() => (process.ppid !== parent || isGone(host)) && hear(), 500);
}
