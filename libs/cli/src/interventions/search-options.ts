import type { Command } from "commander";
import { pastMoment } from "../options.ts";

export interface Filters {
  agent?: string;
  task?: string;
  session?: string;
}

export const filtered = (command: Command) =>
  command
    .option("--agent <id>", "only this agent's")
    .option("--task <id>", "only this task's")
    .option("--session <id>", "only this session's");

export interface SearchOptions {
  search?: string;
  operation?: string;
  since?: string;
  until?: string;
}

export const searchable = (command: Command) =>
  command
    .option("--search <words>", "only those that hold each of these words")
    .option("--operation <name>", "only those about this operation")
    .option("--since <when>", "only those that ended from then on: a date, a time, or an age such as 7d", pastMoment)
    .option("--until <when>", "only those that ended before then", pastMoment);

export const searchQuery = ({ search, operation, since, until }: SearchOptions) => ({
  q: search,
  operation,
  since,
  until,
});
