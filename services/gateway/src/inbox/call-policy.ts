import type { Bus } from "../uses.ts";

const ASK_WITHIN_MS = 1000;
const TRUSTED_MS = 2000;

/** What the page needs beyond its own gateway, to join calls. */
export interface CallPolicy {
  origins: string[];
  microphone: boolean;
}

export const withCalls = (headers: Record<"content-security-policy", string>, { origins, microphone }: CallPolicy) => ({
  ...headers,
  "content-security-policy": headers["content-security-policy"].replace(/connect-src [^;]*/, (own) =>
    [own, ...origins].join(" "),
  ),
  "permissions-policy": `camera=(), microphone=(${microphone ? "self" : ""})`,
});

/** Asks a bridge, whose settings these are. While none answers, the last answer stands. */
export function callPolicy({ bridgeCalls }: Bus): () => Promise<CallPolicy> {
  let last: CallPolicy = { origins: [], microphone: false };
  let asked: { at: number; answer: Promise<CallPolicy> } | undefined;

  async function ask(): Promise<CallPolicy> {
    const { url, modes } = await bridgeCalls.call("joining", {}, ASK_WITHIN_MS);
    const { origin } = new URL(url);
    // The client asks over HTTP why a socket was refused.
    last = {
      origins: modes.length > 0 ? [origin, origin.replace(/^ws/, "http")] : [],
      microphone: modes.includes("speak"),
    };
    return last;
  }

  return () => {
    if (!asked || performance.now() - asked.at > TRUSTED_MS)
      asked = { at: performance.now(), answer: ask().catch(() => last) };
    return asked.answer;
  };
}
