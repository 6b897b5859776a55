import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { savedText } from "@handraise/contracts";
import { type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";

const BOM = "\uFEFF";

/** What a host can read beside plain JSON in UTF-8. It ignores the whole of a file that holds more, hooks and all. */
export interface Dialect {
  title: string;
  comments?: true;
  bom?: true;
}

export interface SettingsFile {
  path: string;
  text: string;
  /** The byte-order mark to write. */
  mark: string;
  /** It has an encoding that the host does not read. */
  unreadable: boolean;
}

function repeatedKey(node: Node): Node | undefined {
  const keys = node.type === "object" ? (node.children ?? []).flatMap(({ children }) => children?.[0] ?? []) : [];
  const repeated = keys.find((key, index) => keys.findIndex(({ value }) => value === key.value) < index);
  return repeated ?? node.children?.map(repeatedKey).find(Boolean);
}

export function faultAt({ path, text }: SettingsFile, offset: number, fault: string): Error {
  return new Error(`${path}, line ${text.slice(0, offset).split("\n").length}: ${fault} Nothing was changed.`);
}

export function readSettings(path: string, { title, comments, bom }: Dialect): SettingsFile {
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
  const saved = savedText(bytes);
  if (saved === undefined) throw new Error(`${path} is not text in UTF-8. Save it as UTF-8.`);
  const mark = bom && bytes.toString("utf8", 0, 3) === BOM ? BOM : "";
  const text = saved.trim() === "" ? "{}\n" : saved;
  const file = { path, text, mark, unreadable: !bytes.equals(Buffer.from(mark + saved)) };

  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { disallowComments: !comments });
  for (const { error, offset } of errors) {
    const cause = printParseErrorCode(error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    const fault = cause === "invalid comment token" ? "it has a comment" : `it is not JSON (${cause})`;
    throw faultAt(file, offset, `${fault}, so ${title} does not read this file and would not run the hook.`);
  }
  if (root?.type !== "object") throw faultAt(file, root?.offset ?? 0, "the settings must be a JSON object.");
  // Readers differ on which of the two counts.
  const repeated = repeatedKey(root);
  if (repeated) throw faultAt(file, repeated.offset, `the key ${JSON.stringify(repeated.value)} stands twice.`);
  return file;
}

const isLink = (path: string) => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();

/** Where a link leads, also if nothing is there yet. */
function targetOf(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  return isLink(path) ? resolve(realpathSync(dirname(path)), readlinkSync(path)) : path;
}

export function checkWritable({ path }: SettingsFile): void {
  const target = targetOf(path);
  mkdirSync(dirname(target), { recursive: true });
  accessSync(existsSync(target) ? target : dirname(target), constants.W_OK);
}

/** Whole or not at all, since hosts read it while they run. A link stays a link, and the mode stays. */
export function writeSettings({ path, mark }: SettingsFile, text: string): void {
  if (/^\s*\{\s*\}\s*$/.test(text) && !isLink(path)) {
    rmSync(path);
    return;
  }
  const target = targetOf(path);
  const draft = `${target}.${process.pid}.new`;
  writeFileSync(draft, mark + text, { mode: 0o600, flush: true });
  if (existsSync(target)) chmodSync(draft, statSync(target).mode);
  renameSync(draft, target);
}
