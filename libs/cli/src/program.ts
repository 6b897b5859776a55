import { Command } from "commander";
import manifest from "../../../package.json" with { type: "json" };
import { COMMANDS } from "./commands.ts";
import type { Services } from "./services.ts";

const CONVENTIONS =
  "Results go to standard output and remarks to standard error. A command that fails says why and exits " +
  "with 3. Tables cut long text but never an id, and `show` and `-o json` cut nothing.\n\n" +
  "A length of time needs its unit: 500ms, 90s, 1h30m, 2d, 1w. An option that takes JSON also takes @file, " +
  "or @- for standard input, in UTF-8 or in UTF-16 with a byte-order mark. Put -- before a question or an " +
  "id that starts with a dash.";

export function programFor(services: Services): Command {
  const program = new Command("handraise")
    .description(`${manifest.description}\n\n${CONVENTIONS}`)
    .version(manifest.version)
    .showHelpAfterError("Add --help to see the options.")
    .exitOverride();
  for (const register of COMMANDS) register(program, services);
  return program;
}
