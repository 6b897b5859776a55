import { isObject } from "@handraise/contracts";

export type RequestId = string | number;
export type Json = Record<string, unknown>;
export type Headers = Record<string, string>;

/** One JSON-RPC message. Its text is what travels, so that no number is rounded on the way. */
export interface Message {
  text: string;
  id?: RequestId;
  method?: string;
  params: Json;
  result?: Json;
  error?: { code?: number; message?: string };
}

/** What a client sends. Only a POST has a message. */
export interface Sent {
  verb: string;
  message?: Message;
  /** Those of the protocol, in lower case. Absent on standard input. */
  headers?: Headers;
  /** Aborts when the client has gone. */
  signal: AbortSignal;
}

export type Posted = Sent & { message: Message };

/** The way back to the client. `raw` is the same as `messages`, as an HTTP server wrote it. */
export interface Reply {
  head(status: number, headers: Headers): void;
  write(messages: Message[], raw?: string | Buffer): void;
}

/** A server, or a step on the way to one. `send` resolves when the reply is complete. */
export interface Upstream {
  send(sent: Sent, reply: Reply): Promise<void>;
  close(): Promise<void>;
}

const INVALID_REQUEST = -32600;
export const METHOD_NOT_FOUND = -32601;
export const INVALID_PARAMS = -32602;
export const INTERNAL_ERROR = -32603;
export const HEADER_MISMATCH = -32020;
export const UNSUPPORTED_REVISION = -32022;

/** Thrown to answer with a JSON-RPC error. */
export class Refused extends Error {
  constructor(
    message: string,
    readonly code = INVALID_REQUEST,
    readonly status = 400,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

/** `undefined` for text that is no message. */
export function messageIn(text: string): Message | undefined {
  try {
    const json = JSON.parse(text);
    return isObject(json) ? viewOf(text, json) : undefined;
  } catch {
    return undefined;
  }
}

export const viewOf = (text: string, { id, method, params, result, error }: Json) =>
  ({ text, id: id ?? undefined, method, params: isObject(params) ? params : {}, result, error }) as Message;

export const messageOf = (json: Json): Message => viewOf(JSON.stringify({ jsonrpc: "2.0", ...json }), json);

export const isRequest = (message?: Message): message is Message & { id: RequestId } =>
  message?.method !== undefined && message.id !== undefined;

export const answers = (message: Message, id: RequestId | undefined): boolean =>
  id !== undefined && message.method === undefined && message.id === id;

export const metaOf = ({ params }: Message): Json => (isObject(params._meta) ? params._meta : {});

export function answer(reply: Reply, message: Message, status = 200): void {
  const length = String(Buffer.byteLength(message.text));
  reply.head(status, { "content-type": "application/json", "content-length": length });
  reply.write([message], message.text);
}

/** Anything but a `Refused` means that the server failed. */
export function answerError(reply: Reply, id: RequestId | undefined, thrown: unknown): void {
  const { message } = thrown as Error;
  const { code, status, data } = thrown instanceof Refused ? thrown : new Refused(message, INTERNAL_ERROR, 502);
  answer(reply, messageOf({ id, error: { code, message, data } }), status);
}

/** A reply that notes what passes through it. */
export class Watched implements Reply {
  status = 200;
  headers: Headers = {};
  response: Message | undefined;
  /** What the server gave as the reason, if it refused without naming the request. */
  complaint: string | undefined;

  constructor(
    private readonly id: RequestId | undefined,
    private readonly reply: Reply,
  ) {}

  head(status: number, headers: Headers): void {
    this.status = status;
    this.headers = headers;
    this.reply.head(status, headers);
  }

  write(messages: Message[], raw?: string | Buffer): void {
    this.response ??= messages.find((message) => answers(message, this.id));
    this.complaint ??= messages.find((message) => message.error)?.error?.message;
    this.reply.write(messages, raw);
  }

  /** For a reply that ended with no response. */
  get silence(): string {
    if (this.status < 300) return "The MCP server ended its reply without an answer.";
    return `The MCP server answered with HTTP ${this.status}. ${this.complaint ?? ""}`.trim();
  }
}
