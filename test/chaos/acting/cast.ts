import { dirname, join } from "node:path";
import { findVenv, HOW_TO_GET_PYTHON, PACKAGE } from "../../python/venv.ts";
import type { Cluster } from "../cluster/cluster.ts";
import { Actor } from "./actor.ts";
import { ACTING } from "./jobs.ts";

/** Each way of guarding a call, with its script. */
export const ROLES = {
  "guard-http": "guard",
  "guard-nats": "guard",
  gates: "gates",
  hook: "hook",
  proxy: "proxy",
  python: "guard.py",
  room: "room",
};

export type Role = keyof typeof ROLES;

/** These tell the model that a call was denied when handraise is away for long, so an approval can go unused. */
export const IMPATIENT: string[] = ["hook", "proxy"];

export async function cast(cluster: Cluster, role: Role, marks: string, index: number): Promise<Actor> {
  const cwd = cluster.tempDir();
  const env: Record<string, string> = {
    PATH: process.env.PATH,
    HOME: cwd,
    DO_NOT_TRACK: "1",
    NODE_ENV: "production",
    MARKS: marks,
    AGENT_ID: role,
    HANDRAISE_BIN: cluster.bin,
    HANDRAISE_NAMESPACE: ACTING,
    HANDRAISE_URL: cluster.all("gateway")[index % 2].url,
    HANDRAISE_TOKEN: await cluster.token({ name: role, role: "agent", agentId: role, namespace: ACTING }),
  };
  let words = [process.execPath, join(dirname(cluster.bin), `${ROLES[role]}.mjs`)];
  if (role === "guard-nats") env.AGENT_NATS = JSON.stringify(cluster.agentNats);
  if (role === "python") {
    const python = await findVenv();
    if (!python) throw new Error(HOW_TO_GET_PYTHON);
    words = [python, "-B", join(import.meta.dirname, "actors", ROLES[role])];
    env.PYTHONPATH = join(PACKAGE, "src");
  }
  if (role === "room") {
    await cluster.livekit.join(ACTING, "caller");
    env.ROOM_URL = cluster.livekit.url;
    env.ROOM_TOKEN = await cluster.livekit.token(ACTING, role, { kind: "agent" });
  }
  const actor = new Actor(role, words, { env, cwd });
  cluster.defer(() => actor.kill());
  return actor;
}
