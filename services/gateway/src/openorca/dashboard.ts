import { Board } from "./board.ts";

/** The boards of all namespaces. */
export class Dashboard {
  readonly #boards = new Map<string, Board>();

  constructor(private readonly isConnected: () => boolean) {}

  board(namespace: string): Board {
    const board = this.#boards.get(namespace) ?? new Board(() => this.#trouble());
    this.#boards.set(namespace, board);
    return board;
  }

  flush(): void {
    for (const board of this.#boards.values()) board.flush();
  }

  get watched(): boolean {
    return [...this.#boards.values()].some(({ watched }) => watched);
  }

  #trouble(): string | undefined {
    return this.isConnected() ? undefined : "The gateway is not connected to NATS.";
  }
}
