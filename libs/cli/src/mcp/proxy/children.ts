import { revisionIn } from "../reading.ts";
import type { Launch } from "./child.ts";
import {
  INTERNAL_ERROR,
  INVALID_PARAMS,
  isRequest,
  metaOf,
  type Posted,
  Refused,
  type Reply,
  type Sent,
  UNSUPPORTED_REVISION,
  type Upstream,
} from "./exchange.ts";
import { checkMirrors } from "./mirrors.ts";
import { Session } from "./session.ts";
import { SharedChild } from "./shared-child.ts";

/**
 * @limit MCP: Processes for older clients of a proxy on HTTP. A new one replaces the one that has been idle longest.
 */
const MAX_SESSIONS = 32;
const IDLE_MS = 30 * 60_000;
const STATELESS = "2026-07-28";

/** Does for a server on standard input and output what HTTP asks of a server. */
export class Children implements Upstream {
  readonly #sessions = new Map<string, Session>();
  #shared: SharedChild | undefined;
  readonly #sweeping = setInterval(() => {
    for (const session of this.#idle()) if (session.lastUsed < Date.now() - IDLE_MS) this.#end(session);
  }, 60_000).unref();

  constructor(private readonly launch: Launch) {}

  async send(sent: Sent, reply: Reply): Promise<void> {
    const { message, headers = {} } = sent;
    const revision = message && revisionIn(message.params);
    if (message && (revision !== undefined || headers["mcp-protocol-version"] === STATELESS)) {
      return this.#stateless({ ...sent, message }, reply);
    }
    if (isRequest(message) && message.method === "initialize") return this.#newSession().send(sent, reply);

    const id = headers["mcp-session-id"];
    if (id === undefined)
      throw new Refused("Send initialize first, and then its Mcp-Session-Id.", -32000, sent.message ? 400 : 405);
    const session = this.#sessions.get(id);
    if (!session) throw new Refused("This session has ended. Send initialize again.", -32001, 404);
    return session.send(sent, reply);
  }

  async close(): Promise<void> {
    clearInterval(this.#sweeping);
    await Promise.all([this.#shared, ...this.#sessions.values()].map((each) => each?.close()));
  }

  async #stateless(sent: Posted, reply: Reply): Promise<void> {
    const { message, headers = {} } = sent;
    // A notification would name a request by an id that may be another client's.
    if (!isRequest(message)) return reply.head(202, {});
    const requested = revisionIn(message.params);
    if (requested === undefined || !metaOf(message)["io.modelcontextprotocol/clientCapabilities"]) {
      throw new Refused("A request's _meta must hold its protocol version and capabilities.", INVALID_PARAMS);
    }
    checkMirrors(message, headers, { "mcp-protocol-version": requested });
    if (requested !== STATELESS) {
      throw new Refused("Unsupported protocol version.", UNSUPPORTED_REVISION, 400, {
        supported: [STATELESS],
        requested,
      });
    }
    const shared = this.#sharedChild();
    checkMirrors(message, headers, await shared.schemas.argumentsMirrored(sent, reply));
    return shared.send(sent, reply);
  }

  #sharedChild(): SharedChild {
    if (this.#shared) return this.#shared;
    this.#shared = new SharedChild(this.launch);
    const forget = () => {
      this.#shared = undefined;
    };
    this.#shared.child.exited.then(forget, forget);
    return this.#shared;
  }

  #newSession(): Session {
    if (this.#sessions.size >= MAX_SESSIONS) {
      const [oldest] = this.#idle().sort((a, b) => a.lastUsed - b.lastUsed);
      if (!oldest) throw new Refused(`${MAX_SESSIONS} sessions are in use, which is the most.`, INTERNAL_ERROR, 503);
      this.#end(oldest);
    }
    const session = new Session(this.launch);
    const forget = () => this.#sessions.delete(session.id);
    this.#sessions.set(session.id, session);
    session.child.exited.then(forget, forget);
    return session;
  }

  #idle(): Session[] {
    return [...this.#sessions.values()].filter((session) => session.isIdle);
  }

  #end(session: Session): void {
    this.#sessions.delete(session.id);
    void session.close();
  }
}
