import { HandraiseError } from "./errors.ts";
import { redactText } from "./redaction.ts";

/** @limit Asking: Levels of nesting in a body */
const MAX_DEPTH = 64;

const SPACE = /[ \t\r\n]*/y;
const PLAIN_TEXT = /[ !#-[\]-\uffff]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORD = /true|false|null/y;
const FOREIGN_WORD = /(?:None|True|False|nil|undefined|NaN|-?Infinity)\b/y;

export type JsonPath = readonly (string | number)[];
type NumberVisitor = (written: string, path: JsonPath, position: number) => void;

export const pathName = (path: JsonPath): string => JSON.stringify(redactText(path.join(".")).slice(0, 200));

/**
 * Walks JSON for what `JSON.parse` does not say: where a fault is, in words that quote no secret, whether a key is
 * repeated, and how each number was written. `subject` starts a sentence about the text.
 */
export class JsonCheck {
  #at = 0;
  readonly #path: (string | number)[] = [];

  constructor(
    private readonly text: string,
    private readonly subject: string,
    private readonly onNumber: NumberVisitor,
  ) {}

  run(): void {
    this.#value();
    if (this.#next() !== undefined) this.#fail("more follows its end");
  }

  #value(): void {
    const first = this.#next();
    const start = this.#at;
    if (first === "{") this.#object();
    else if (first === "[") this.#members("]", (index) => index);
    else if (first === '"') this.#string();
    else if (this.#skip(NUMBER)) this.onNumber(this.text.slice(start, this.#at), this.#path, start);
    else if (this.#skip(FOREIGN_WORD)) this.#fail(`JSON has no ${this.text.slice(start, this.#at)}`, start);
    else if (!this.#skip(WORD)) this.#fail("expected a value");
  }

  #object(): void {
    const keys = new Set<string>();
    this.#members("}", () => {
      const key = this.#key();
      // The reviewer would be shown the last, while the agent's own parser may take the first.
      if (keys.has(key)) {
        const name = pathName([...this.#path, key]);
        throw new HandraiseError("invalid_request", `The key ${name} is repeated. Give it once.`);
      }
      keys.add(key);
      if (!this.#take(":")) this.#fail('expected ":"');
      return key;
    });
  }

  #members(closing: string, keyOf: (index: number) => string | number): void {
    if (this.#path.length >= MAX_DEPTH) {
      throw new HandraiseError("invalid_request", `${this.subject} is nested deeper than ${MAX_DEPTH} levels.`);
    }
    this.#at++;
    if (this.#take(closing)) return;
    let index = 0;
    do {
      this.#path.push(keyOf(index++));
      this.#value();
      this.#path.pop();
    } while (this.#take(","));
    if (!this.#take(closing)) this.#fail(`expected "," or "${closing}"`);
  }

  #key(): string {
    if (this.#next() !== '"') this.#fail("expected a key in double quotes");
    const start = this.#at;
    this.#string();
    const key = this.text.slice(start + 1, this.#at - 1);
    return key.includes("\\") ? JSON.parse(`"${key}"`) : key;
  }

  #string(): void {
    this.#at++;
    do this.#skip(PLAIN_TEXT);
    while (this.text[this.#at] === "\\" && this.#skip(ESCAPE));
    if (this.text[this.#at] === "\\") this.#fail("a backslash in text must be doubled");
    if (this.text[this.#at] !== '"') this.#fail("a line break or control character in text must be escaped");
    this.#at++;
  }

  #next(): string | undefined {
    if (this.text.charCodeAt(this.#at) <= 32) this.#skip(SPACE);
    return this.text[this.#at];
  }

  #take(mark: string): boolean {
    const found = this.#next() === mark;
    if (found) this.#at++;
    return found;
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    const found = pattern.test(this.text);
    if (found) this.#at = pattern.lastIndex;
    return found;
  }

  #fail(fault: string, at = this.#at): never {
    const found = this.text[at];
    const why = found === undefined ? "it ends too early" : /['‘“]/.test(found) ? "text needs double quotes" : fault;
    const lines = this.text.slice(0, at).split("\n");
    const place = `position ${at} (line ${lines.length}, column ${(lines.at(-1) ?? "").length + 1})`;
    throw new HandraiseError("invalid_request", `${this.subject} is not valid JSON at ${place}: ${why}.`);
  }
}
