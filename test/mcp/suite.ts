import { readdirSync, readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream";
import type { Scope } from "../stack/processes.ts";
import { BEARER } from "./proxies.ts";

/** Runs the conformance suite of a revision, and gives the status of each check. */
export async function runSuite(scope: Scope, program: string, url: string, revision: string) {
  const dir = scope.tempDir();
  const args = ["server", "--url", await withToken(scope, url), "--requirements", revision, "--output-dir", dir];
  const run = scope.spawn(
    process.execPath,
    ["--import", join(import.meta.dirname, "with-glob.mjs"), program, ...args],
    {
      cwd: dir,
      env: { HOME: dir },
    },
  );
  await run.printed(/Total: /);
  await run.kill();
  return readdirSync(dir).flatMap((folder) =>
    JSON.parse(readFileSync(join(dir, folder, "checks.json"), "utf8"))
      .filter(({ status }) => status !== "INFO")
      .map(({ id, status }) => `${folder.replace(/^server-|-\d{4}-\d\d-\d\dT.*/g, "")} ${id} ${status}`),
  );
}

/** The suite cannot send a token, so this adds it and changes nothing else. */
async function withToken(scope: Scope, url: string) {
  const relay = createServer((incoming, response) => {
    const outgoing = request(
      url,
      { method: incoming.method, headers: { ...incoming.headers, ...BEARER } },
      (answer) => {
        response.writeHead(answer.statusCode, answer.headers).flushHeaders();
        pipeline(answer, response, () => {});
      },
    );
    response.on("close", () => response.writableEnded || outgoing.destroy());
    incoming.pipe(outgoing.on("error", () => response.destroy()));
  });
  return `http://127.0.0.1:${await scope.listen(relay)}/mcp`;
}
