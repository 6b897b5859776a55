// Serves the caller's page, and gives each call a room of its own with the agent in it.
import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import Fastify from "fastify";
import { AccessToken, RoomAgentDispatch, RoomConfiguration } from "livekit-server-sdk";

const FILES = {
  "/": [new URL("index.html", import.meta.url), "text/html"],
  "/phone.mjs": [new URL("phone.mjs", import.meta.url), "text/javascript"],
  "/livekit-client.mjs": [new URL(import.meta.resolve("livekit-client")), "text/javascript"],
};

export async function servePhone({ LIVEKIT_URL, LIVEKIT_API_KEY, LIVEKIT_API_SECRET }) {
  const app = Fastify({ forceCloseConnections: true });
  for (const [path, [file, type]] of Object.entries(FILES)) {
    app.get(path, async (_, reply) => reply.type(type).send(await readFile(file)));
  }
  app.post("/call", async (request, reply) => {
    if (request.headers.origin !== url) return reply.code(403).send(`Open this page as ${url}.`);
    const token = new AccessToken(LIVEKIT_API_KEY, LIVEKIT_API_SECRET, { identity: "caller", ttl: "1m" });
    token.addGrant({ room: `call-${randomUUID().slice(0, 8)}`, roomJoin: true });
    token.roomConfig = new RoomConfiguration({ agents: [new RoomAgentDispatch({ agentName: "support" })] });
    return { url: LIVEKIT_URL, token: await token.toJwt() };
  });
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  return { url, close: () => app.close() };
}
