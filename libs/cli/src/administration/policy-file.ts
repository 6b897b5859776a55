import type { NamedPolicy } from "@handraise/contracts";
import { parsePolicies } from "@handraise/decider/policy-file";
import { readText } from "../input.ts";

export async function readPolicyFile(path: string): Promise<NamedPolicy[]> {
  const text = await readText("The policy file", path);
  try {
    return parsePolicies(text);
  } catch (cause) {
    throw new Error(`The policy file ${path}, ${(cause as Error).message}.`, { cause });
  }
}
