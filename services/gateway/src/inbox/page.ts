import { createHash } from "node:crypto";
import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { FastifyReply } from "fastify";
import type { App } from "../gateway.ts";
import type { FollowLink } from "../sign-in/index.ts";
import { type CallPolicy, withCalls } from "./call-policy.ts";

/** Where the build puts the page, seen from the chunk that holds this code. */
const BUILT = new URL("./inbox/", import.meta.url);

const JAVASCRIPT = "text/javascript; charset=utf-8";
const TYPES: Record<string, string> = {
  ".js": JAVASCRIPT,
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
  ".png": "image/png",
  ".woff2": "font/woff2",
  ".webmanifest": "application/manifest+json",
};

const HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    ...["script", "style", "img", "font", "connect", "manifest", "worker"].map((kind) => `${kind}-src 'self'`),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // The browser refuses every way of turning a string into markup or script. The one policy names the service worker.
    "require-trusted-types-for 'script'",
    "trusted-types worker",
  ].join("; "),
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  // The first files keep their names across releases, and name the pieces that belong to them.
  "cache-control": "no-cache",
  vary: "accept-encoding",
};

async function load(name: string) {
  const plain = await readFile(new URL(name, BUILT));
  const etag = `W/"${createHash("sha256").update(plain).digest("base64url").slice(0, 22)}"`;
  return { plain, etag, zipped: await promisify(gzip)(plain) };
}

/** The page holds no data, so anyone may load it. Each file is read when it is first asked for. */
export function pageRoutes(app: App, followLink: FollowLink, forCalls: () => Promise<CallPolicy>): void {
  const loaded = new Map<string, Awaited<ReturnType<typeof load>>>();
  const send = async (reply: FastifyReply, name: string, type: string) => {
    const file = loaded.get(name) ?? (await load(name));
    loaded.set(name, file);
    const { headers } = reply.request;
    reply.headers({ ...(name === "index.html" ? withCalls(HEADERS, await forCalls()) : HEADERS), etag: file.etag });
    if (headers["if-none-match"] === file.etag) return reply.code(304).send();
    if (!/\bgzip\b(?!;q=0(?!\.))/.test(headers["accept-encoding"] ?? "")) return reply.type(type).send(file.plain);
    return reply.type(type).header("content-encoding", "gzip").send(file.zipped);
  };

  const open = { config: { roles: "anyone" }, schema: { hide: true }, exposeHeadRoute: true } as const;
  app.get("/", open, async ({ url }, reply) => {
    const query = new URLSearchParams(url.replace(/^[^?]*/, ""));
    return query.has("access_token") ? followLink(reply, query) : send(reply, "index.html", "text/html; charset=utf-8");
  });
  // Beside the page, since a worker's scope is its own folder.
  app.get("/service-worker.js", open, (_request, reply) => send(reply, "service-worker.js", JAVASCRIPT));
  let built: string[] | undefined;
  app.get<{ Params: { name: string } }>("/inbox/:name", open, async ({ params: { name } }, reply) => {
    built ??= await readdir(BUILT);
    const type = built.includes(name) && TYPES[extname(name)];
    return type ? send(reply, name, type) : reply.callNotFound();
  });
}
