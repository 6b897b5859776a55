import { createHmac, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { HandraiseError } from "@handraise/contracts";

/** @limit Slack: The age of a signed request */
const MAX_AGE_SECONDS = 5 * 60;

/** Refuses a request that Slack did not sign with one of these secrets, or signed too long ago. */
export function checkSlackSignature(secrets: string[], headers: IncomingHttpHeaders, body: Buffer): void {
  const timestamp = String(headers["x-slack-request-timestamp"]);
  const given = Buffer.from(String(headers["x-slack-signature"]));
  const signed = secrets.some((secret) => {
    const wanted = Buffer.from(
      `v0=${createHmac("sha256", secret).update(`v0:${timestamp}:`).update(body).digest("hex")}`,
    );
    return wanted.length === given.length && timingSafeEqual(wanted, given);
  });
  if (!signed) throw new HandraiseError("unauthorized", "The request does not carry Slack's signature.");
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= MAX_AGE_SECONDS)) {
    throw new HandraiseError("unauthorized", "The request's timestamp is more than 5 minutes from this clock.");
  }
}
