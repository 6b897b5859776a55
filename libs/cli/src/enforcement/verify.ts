import { KeySet, parse } from "@handraise/contracts";
import { InvalidReceipt, verifyReceipt } from "@handraise/sdk";
import { findUrl } from "@handraise/sdk/client";
import { readJson } from "../input.ts";
import { type Format, note, printResult } from "../output/index.ts";
import { oneLine } from "../terminal.ts";

export interface VerifyOptions extends Format {
  operation: string;
  arguments?: string;
  agent?: string;
  namespace?: string;
  keys?: string;
  url?: string;
  data?: string;
}

async function keysFrom(options: VerifyOptions) {
  if (options.keys) return { keys: parse(KeySet, await readJson("--keys", `@${options.keys}`)) };
  const url = findUrl(options);
  if (!url) throw new Error("There are no keys to check it with. Give --keys or --url.");
  return { url };
}

export async function verify(given: string | undefined, options: VerifyOptions): Promise<number> {
  const receipt = (given ?? process.env.HANDRAISE_RECEIPT)?.trim();
  if (!receipt) throw new Error("There is no receipt. Give one, or set HANDRAISE_RECEIPT.");
  const operation = { name: options.operation, arguments: await readJson("--arguments", options.arguments) };
  const { agent, namespace } = options;
  try {
    const claims = await verifyReceipt(receipt, { ...(await keysFrom(options)), operation, agent, namespace });
    printResult(options, claims, () => oneLine(`${claims.sub}: approved by ${claims.approvers.join(", ")}`));
    return 0;
  } catch (error) {
    if (!(error instanceof InvalidReceipt)) throw error;
    note(oneLine(error.message));
    return 1;
  }
}
