import { join } from "node:path";
import { cachedPackages } from "../stack/cached.ts";

// The suite's last stable release does not know the revision 2026-07-28.
const PINS = ["conformance@0.2.0-alpha.12", "server-filesystem@2026.8.31", "server-everything@2026.8.31"];
const SCOPE = "@modelcontextprotocol";

export const HOW_TO_GET_PACKAGES =
  "These tests need npm's registry, for MCP's conformance suite and reference servers.";

/** Gives the program of each by its name. */
export async function findPackages() {
  const modules = await cachedPackages(
    "mcp",
    PINS.map((pin) => `${SCOPE}/${pin}`),
  );
  return modules ? (name: string) => join(modules, SCOPE, name, "dist/index.js") : undefined;
}
