import { setMaxListeners } from "node:events";
import type { Gateway } from "../gateway.ts";
import type { Board } from "./board.ts";
import { Dashboard } from "./dashboard.ts";
import type { Feed, Feeding } from "./feed.ts";
import { recordFeed } from "./record-feed.ts";
import { roomFeed } from "./room-feed.ts";
import { toolCallFeed } from "./tool-call-feed.ts";
import { workerFeed } from "./worker-feed.ts";

/** Each source is one file, and one name here. */
const FEEDS: Feed[] = [recordFeed, toolCallFeed, roomFeed, workerFeed];
const IDLE_MS = 10 * 60_000;

interface Run {
  dashboard: Dashboard;
  feeds: Promise<Feeding[]>;
  idle: NodeJS.Timeout;
  stop(): void;
}

/** Runs the feeds from the first use of OpenOrca until nobody has looked for a while. */
export class Projection {
  #run: Run | undefined;

  constructor(private readonly gateway: Gateway) {
    gateway.stopping.addEventListener("abort", () => this.#run?.stop());
  }

  /** A namespace's board, with every write that was answered before the call. */
  async current(namespace: string): Promise<Board> {
    this.#run ??= this.#start();
    const { dashboard, feeds, idle } = this.#run;
    idle.refresh();
    await Promise.all((await feeds).map((feed) => feed.caughtUp()));
    return dashboard.board(namespace);
  }

  ifRunning(namespace: string): Board | undefined {
    return this.#run?.dashboard.board(namespace);
  }

  #start(): Run {
    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    const dashboard = new Dashboard(() => this.gateway.bus.connection.connected);
    const stop = () => {
      if (this.#run?.dashboard === dashboard) this.#run = undefined;
      clearInterval(idle);
      stopping.abort();
    };
    const idle = setInterval(() => (dashboard.watched ? dashboard.flush() : stop()), IDLE_MS).unref();
    const feeds = Promise.all(FEEDS.map(async (feed) => feed(dashboard, this.gateway, stopping.signal)));
    // The next request starts anew.
    feeds.catch(stop);
    return { dashboard, feeds, idle, stop };
  }
}
