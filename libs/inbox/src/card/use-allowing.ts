import type { Intervention, StandingTerms } from "@handraise/contracts";
import { shellWord } from "@handraise/contracts/shell-word";
import { plainCommands, startOf } from "@handraise/decider/plain-commands";
import { useMemo, useState } from "react";
import { isObject } from "../edit/merge-patch.ts";

export const HOUR_MS = 3600_000;

type Covers = "arguments" | "commands" | "operation";
export type Allowing = ReturnType<typeof useAllowing>;

/** Not where a later call would have to be asked about all the same. */
const canStand = ({ kind, operation, constraints, review, why, hidden }: Intervention) =>
  kind === "confirm" &&
  operation !== null &&
  !(operation.partial || constraints || hidden?.some(({ path }) => path.startsWith("operation"))) &&
  !review?.rules.some(({ approvers, quorum, escalatesAt }) => approvers || quorum > 1 || !escalatesAt) &&
  !why?.some(({ cause }) => cause === "rule" || cause === "doubt");

/** Each command whole. Cutting one short allows more, so that is left to the person. */
function suggested(text: string): string {
  const reading = plainCommands(text);
  const whole =
    "commands" in reading
      ? reading.commands.filter((words) => words.every((word) => word !== undefined && !word.includes("\n")))
      : [];
  return [...new Set(whole.map((words) => words.map((word) => shellWord(word ?? "")).join(" ")))].join("\n");
}

/** What the person allows from now on, besides this one call. */
export function useAllowing(item: Intervention) {
  const given = item.operation?.arguments;
  const shell = isObject(given) && typeof given.command === "string" ? given.command : undefined;
  const [wanted, setWanted] = useState(false);
  const [covers, setCovers] = useState<Covers>("arguments");
  const [ttlMs, setTtlMs] = useState(HOUR_MS);
  const [typed, setTyped] = useState<string>();
  const suggestion = useMemo(() => (covers === "commands" ? suggested(shell ?? "") : ""), [covers, shell]);

  const offered = canStand(item);
  const scope: StandingTerms["scope"] = item.sessionId ? "session" : item.taskId ? "task" : "agent";
  const lines = typed ?? suggestion;
  const commands = lines.split("\n").flatMap((line) => line.trim() || []);
  const active = offered && wanted;
  const terms: StandingTerms = { scope, covers, ttlMs, ...(covers === "commands" && { commands }) };
  const unusable = commands.find((line) => !startOf(line));
  const faulty = active && covers === "commands" && (commands.length === 0 || unusable !== undefined);
  return {
    ...{ offered, wanted, setWanted, scope, covers, setCovers, ttlMs, setTtlMs, lines, setTyped, commands, faulty },
    isShell: shell !== undefined,
    terms: active ? terms : undefined,
  };
}
