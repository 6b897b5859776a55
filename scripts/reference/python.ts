import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "../../test/stack/processes.ts";
import type { Declared } from "./declarations.ts";
import { page } from "./markdown.ts";
import { declarationSection } from "./typescript.ts";

export function pythonPage(): string {
  const args = [join(ROOT, "scripts/reference/python_exports.py"), join(ROOT, "libs/sdk-python/src/handraise")];
  const printed = execFileSync(process.env.HANDRAISE_PYTHON || "python3", args, { encoding: "utf8" });
  return page(
    "# The Python SDK",
    "Keywords and attributes are the [fields](fields.md) of the API in snake case. Your own data keeps its keys.",
    ...Object.entries<Declared[]>(JSON.parse(printed)).flatMap(([name, exported]) => [
      `## ${name}`,
      ...exported.flatMap((each) => declarationSection(each, "python")),
    ]),
  );
}
