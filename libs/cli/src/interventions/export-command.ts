import { createWriteStream, lstatSync } from "node:fs";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { type ClientOptions, clientCommand, clientFor } from "../options.ts";
import { printable } from "../terminal.ts";
import { writeWhole } from "../whole-file.ts";
import { type Filters, filtered, type SearchOptions, searchable, searchQuery } from "./search-options.ts";

/** A search through a long history can find nothing to send for a while. */
const SILENCE_MS = 10 * 60_000;

interface ExportOptions extends ClientOptions, Filters, SearchOptions {
  format?: "jsonl" | "csv";
  file?: string;
  status?: string;
}

async function save(source: Readable, file: string): Promise<void> {
  // A rename would replace a link, a pipe or a device, where it should write to it.
  if (lstatSync(file, { throwIfNoEntry: false })?.isFile() === false) return pipeline(source, createWriteStream(file));
  await writeWhole(file, (to) => pipeline(source, to));
}

// A pipe gets the bytes as they are. A terminal would obey the control characters in an agent's text.
async function* forTerminal(source: Readable) {
  for await (const text of source.setEncoding("utf8")) yield printable(text.replaceAll("\r", ""));
}

export function exportCommand(program: Command): void {
  searchable(filtered(clientCommand(program, "export")))
    .summary("write out the history: who decided what, when and why")
    .description(
      "Write out the history: who decided what, when and why. The order is that of last change. `jsonl` has " +
        "each intervention as an operator sees it, and `csv` its main fields, as UTF-8 with a byte-order mark. In " +
        "CSV, text that starts with `=`, `+`, `-`, `@`, a tab, a line break or `'` gets a `'` before it, so that " +
        "a spreadsheet does not run it. An export that fails midway exits with 3.",
    )
    .addOption(new Option("--format <format>", "(default: csv for a .csv file, else jsonl)").choices(["jsonl", "csv"]))
    .option("--file <path>", "write to this file, whole or not at all, instead of standard output")
    .option("--status <outcome>", "only approved, denied, expired, orphaned or cancelled")
    .action(async (options: ExportOptions) => {
      const { file, status, agent, task, session } = options;
      const format = options.format ?? (/\.csv$/i.test(file ?? "") ? "csv" : "jsonl");
      const query = { format, status, agent, task, session, ...searchQuery(options) };
      const source = await clientFor(options).open("GET", "/v1/export", { query, timeoutMs: SILENCE_MS });
      try {
        if (file) await save(source, file);
        else await pipeline(process.stdout.isTTY ? forTerminal(source) : source, process.stdout, { end: false });
      } catch (cause) {
        const { code, syscall } = cause as NodeJS.ErrnoException;
        if (code === "EPIPE") return;
        const unwritable = syscall && syscall !== "read";
        const message = unwritable ? `Cannot write ${file ?? "the output"} (${code}).` : "The export was cut short.";
        throw new Error(message, { cause });
      }
    });
}
