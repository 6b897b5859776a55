import { SPAN_HINT, spanMs } from "@handraise/contracts/span";
import { findGateway, HttpClient } from "@handraise/sdk/client";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Format } from "./output/index.ts";

export interface ClientOptions extends Format {
  url?: string;
  token?: string;
  data?: string;
  namespace?: string;
}

export const dataOption = () =>
  new Option("--data <dir>", 'the data directory of "handraise up" (default: the nearest .handraise)').env(
    "HANDRAISE_DATA",
  );

export const namespaceOption = () => new Option("-n, --namespace <name>", "the namespace").env("HANDRAISE_NAMESPACE");

export const outputOption = () =>
  new Option("-o, --output <format>", "how to print").choices(["table", "json"]).default("table");

const CONNECTION_GROUP = "Connection and output:";

export function connectionOptions(command: Command): Command {
  const options = [
    new Option("--url <url>", "the gateway (env: HANDRAISE_URL)"),
    new Option("--token <token>", "the token; others can see arguments, so prefer HANDRAISE_TOKEN"),
    dataOption(),
    outputOption(),
  ];
  for (const option of options) command.addOption(option.helpGroup(CONNECTION_GROUP));
  return command;
}

/** A subcommand that calls the gateway. Its action's options extend `ClientOptions`. */
export const clientCommand = (parent: Command, nameAndArguments: string): Command =>
  connectionOptions(parent.command(nameAndArguments)).addOption(namespaceOption().helpGroup(CONNECTION_GROUP));

/** Its idle connection does not keep the process alive, so there is no need to close it. */
export const clientFor = (options: ClientOptions): HttpClient =>
  new HttpClient(findGateway("operator", options), options.namespace || undefined);

export function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("A port is a whole number from 0 to 65535.");
}

export const wholeNumber =
  (min: number) =>
  (text: string): number => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= min) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number, ${min} or more.`);
  };

export function duration(text: string): number {
  const ms = spanMs(text);
  if (ms === undefined) throw new InvalidArgumentError(SPAN_HINT);
  return ms;
}

/** A date or a time is left for the gateway to check. */
export function pastMoment(text: string): string {
  if (/^\d{4}-/.test(text)) return text;
  try {
    return new Date(Date.now() - duration(text)).toISOString();
  } catch {
    throw new InvalidArgumentError("Give a date (2026-03-01), a time (2026-03-01T09:00:00Z) or an age (7d).");
  }
}

/** For an option that may be given several times. */
export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

/** The gateway takes a blank for a field that is not set, and an unset variable must not lift a restriction. */
export function filled(text: string): string {
  if (text === "") throw new InvalidArgumentError("It is empty.");
  return text;
}
