import { once } from "node:events";
import { stopSignal } from "@handraise/runtime";
import type { Agent } from "@handraise/sdk";
import { agentFor } from "../../agent.ts";
import { EXIT_ERROR } from "../../terminal.ts";
import { listen } from "../listener.ts";
import type { ProxyOptions } from "../options.ts";
import { Child } from "./child.ts";
import { Children } from "./children.ts";
import type { Upstream } from "./exchange.ts";
import { Guard } from "./guard.ts";
import { httpFront } from "./http-front.ts";
import { Remote } from "./remote.ts";
import { RemoteClient } from "./remote-client.ts";
import { serveStandardInput, standardOutput } from "./stdio-front.ts";
import { type Target, targetOf } from "./target.ts";

export async function serveProxy(argv: string[], options: ProxyOptions): Promise<void> {
  const target = targetOf(argv, options);
  let agent: Agent | undefined;
  // Not at the start: a client shows a tool's error to its user, but seldom why a server did not start.
  const connected = async () => (agent ??= await agentFor(options));
  const guarded = (upstream: Upstream) => new Guard(upstream, target, connected, options);
  const stopped = once(stopSignal(), "abort");

  if (options.listen) {
    const guard = guarded("launch" in target ? new Children(target.launch) : new Remote(target.url, target.headers));
    const close = await listen(options.listen, httpFront(guard));
    await stopped;
    close();
    await guard.close();
  } else {
    const { upstream, ended } = forOneClient(target);
    const guard = guarded(upstream);
    try {
      process.exitCode = await Promise.race([ended, Promise.race([stopped, serveStandardInput(guard)]).then(() => 0)]);
    } finally {
      process.stdin.destroy();
      await guard.close();
    }
  }
  await agent?.close();
}

/** When the server ends, so does the proxy, since that is how a client on standard input knows to start again. */
function forOneClient(target: Target): { upstream: Upstream; ended: Promise<number> } {
  if ("launch" in target) {
    const child = new Child(target.launch, (message) => standardOutput.write([message]));
    return { upstream: child, ended: child.exited };
  }
  const session = new AbortController();
  const upstream = new RemoteClient(new Remote(target.url, target.headers), standardOutput, () => session.abort());
  const ended = once(session.signal, "abort").then(() => {
    console.error("handraise: the MCP server has ended the session.");
    return EXIT_ERROR;
  });
  return { upstream, ended };
}
