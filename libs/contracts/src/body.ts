import { HandraiseError } from "./errors.ts";
import { JsonCheck, type JsonPath, pathName } from "./json-check.ts";
import { savedText } from "./saved-text.ts";

/** @limit Asking: A body, or a file that the command reads */
export const MAX_BODY_BYTES = 512 * 1024;

/** Every double can be written with this many digits, and C's `%.17g` always does. */
const DOUBLE_DIGITS = 17;
/** And every number of this many digits comes back from a double as it was. */
const SAFE_DIGITS = 15;
const ID_FIELD = /(?:^id|I[dD]|_id|_ref|Name)$/;
/** Nobody approves these, and no agent acts on what comes back of them. */
const MEASUREMENTS: unknown[] = ["progress", "content", "constraints", "presentation"];

const utf8 = new TextDecoder("utf-8", { fatal: true });

export const tooLarge = () => new HandraiseError("too_large", `A body is at most ${MAX_BODY_BYTES / 1024} KiB.`);

/** The one reader of bodies from outside, on every transport. An empty body is `undefined`. */
export function readBody(bytes: Uint8Array): unknown {
  if (bytes.length > MAX_BODY_BYTES) throw tooLarge();
  if (bytes.length === 0) return undefined;
  const text = decode(bytes);
  let quoted = "";
  let copied = 0;
  new JsonCheck(text, "The body", (written, path, position) => {
    if (written.length > SAFE_DIGITS && isInteger(written) && path.length === 1 && ID_FIELD.test(`${path[0]}`)) {
      // A 64-bit id keeps its digits as text.
      quoted += `${text.slice(copied, position)}"${written}"`;
      copied = position + written.length;
    } else if (isRounded(written) && !mayRound(written, path)) throw rounded(path, position);
  }).run();
  return JSON.parse(quoted + text.slice(copied));
}

/** JSON that is all the user's own, such as an operation's arguments. `subject` names it in a refusal. */
export function readExactJson(text: string, subject: string): unknown {
  new JsonCheck(text, subject, (written, path, position) => {
    if (isRounded(written)) throw rounded(path, position);
  }).run();
  return JSON.parse(text);
}

function decode(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    const text = savedText(Buffer.from(bytes));
    if (text === undefined) throw new HandraiseError("invalid_request", "The body is not valid UTF-8.");
    return text;
  }
}

const isInteger = (written: string) => !/[.eE]/.test(written);

const mayRound = (written: string, path: JsonPath) =>
  MEASUREMENTS.includes(path[0]) &&
  path[1] !== "targetArgsPreview" &&
  !isInteger(written) &&
  Number.isFinite(Number(written));

const significantDigits = (written: string) => /[1-9](?:\d*[1-9])?/.exec(written.replace(/\.|[eE].*/g, ""))?.[0] ?? "";

// A rounded account number or amount would show the reviewer one thing while the agent does another.
function isRounded(written: string): boolean {
  if (written.length <= SAFE_DIGITS && !/[eE]/.test(written)) return false;
  const value = Number(written);
  if (isInteger(written)) return String(value) !== written;
  const digits = significantDigits(written);
  if (!Number.isFinite(value) || digits.length > DOUBLE_DIGITS) return true;
  if (digits === significantDigits(String(value))) return false;
  return digits !== significantDigits(value.toPrecision(digits.length));
}

function rounded(path: JsonPath, position: number): HandraiseError {
  const place = `${path.length > 0 ? `in ${pathName(path)} ` : ""}at position ${position}`;
  const message = `The number ${place} is too large or too fine to keep exactly. Send it as a string.`;
  return new HandraiseError("invalid_request", message);
}

export const jsonBytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(value) ?? "");
