import { cachedPackages } from "../stack/cached.ts";
import { canConfine } from "./confined.ts";

const PINS = ["@anthropic-ai/claude-agent-sdk@0.3.358", "@google/gemini-cli@0.72.0", "@openai/codex@0.177.3"];

export const HOW_TO_GET_HOSTS =
  "The coding agents run only in a network namespace. That takes Linux, unshare, ip (iproute2) and npm's registry.";

/** The `node_modules` that holds the pinned coding agents. */
export const findHosts = async () =>
  (await canConfine()) ? cachedPackages("coding-agents", PINS, "--legacy-peer-deps") : undefined;
