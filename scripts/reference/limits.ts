import { declarationsIn } from "./declarations.ts";
import { page, prose, table } from "./markdown.ts";
import { sources } from "./sources.ts";

/** By the end of a constant's name, the units in which it may read as a whole number. */
const UNITS: Record<string, Record<string, number>> = {
  BYTES: { MiB: 2 ** 20, KiB: 2 ** 10, bytes: 1 },
  CHARS: { characters: 1 },
  MS: { h: 3600_000, min: 60_000, s: 1000, ms: 1 },
  SECONDS: { min: 60, s: 1 },
};

function amountOf(name: string, signature: string): string {
  const factors = signature.replace(/^.*= |_/g, "").split("*");
  const value = factors.reduce((product, factor) => product * Number(factor), 1);
  if (Number.isNaN(value)) throw new Error(`${name} has @limit, so it must be a number or a product of numbers.`);
  const units = Object.entries(UNITS[name.split("_").at(-1) as string] ?? { "": 1 });
  const [unit, size] = units.find(([, size]) => value % size === 0) as [string, number];
  return `${(value / size).toLocaleString("en-US")} ${unit}`.trim();
}

/** Lists each constant whose doc comment ends in "@limit Area: What it limits." */
export function limitsPage(): string {
  const marked = sources().filter(({ text }) => text.includes("@limit "));
  const limits = [...declarationsIn(marked.map(({ path }) => path)).values()]
    .flat()
    .flatMap(({ name, doc, signature }) => {
      const [, area, what] = /@limit ([^:]+): (.*)/s.exec(doc) ?? [];
      return area ? { area, row: [prose(what), amountOf(name, signature)] } : [];
    });
  return page(
    "# Limits",
    "These are fixed. The limits that you can change, such as an agent's rate, are [settings](settings.md), and " +
      "those of a single field stand beside that [field](fields.md).",
    ...[...new Set(limits.map(({ area }) => area))].sort().flatMap((area) => [
      `## ${area}`,
      table(
        ["What", "Limit"],
        limits.filter((limit) => limit.area === area).map(({ row }) => row),
      ),
    ]),
  );
}
