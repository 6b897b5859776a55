import { z } from "zod";
import { operationDigest } from "./digest.ts";
import { redact } from "./redaction.ts";

/** The `typ` of a receipt. The same keys sign LiveKit resumes, which have none. */
export const RECEIPT_TYPE = "handraise-receipt+jwt";
export const RECEIPT_ISSUER = "handraise";
export const RECEIPT_SECONDS = 300;

/** The claims of a receipt. */
export const Receipt = z.object({
  iss: z.literal(RECEIPT_ISSUER),
  sub: z.string().describe("The intervention's id."),
  jti: z.string().describe("Act once for each, since a receipt can be shown again until `exp`."),
  iat: z.int(),
  exp: z.int(),
  namespace: z.string(),
  agent: z.string(),
  operation: z.string(),
  digest: z.string().describe('"sha256:" and the hex SHA-256 of `{name, arguments}` as RFC 8785 JSON.'),
  approvers: z.array(z.string()).describe('Each is a person\'s id, or "policy:" and the name of a policy.'),
  shown: z.string().optional().describe("Present if `digest` is the agent's word: the digest of what people saw."),
});

export type Receipt = z.infer<typeof Receipt>;

/** The digest of an operation without its secrets. */
export const shownDigest = ({ name, arguments: whole }: { name: string; arguments?: unknown }): string =>
  operationDigest({ name, arguments: redact(whole) });
