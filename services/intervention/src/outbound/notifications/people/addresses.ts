import {
  type Address,
  HandraiseError,
  type Instant,
  instant,
  type SubscriberRecord,
  sha256,
} from "@handraise/contracts";

const HOUR_MS = 3600_000;
/** @limit Reaching a person: Addresses of one token or account */
const MAX_ADDRESSES = 20;
/** @limit Reaching a person: Codes that are sent for one token or account in an hour */
const MAX_CODES_AN_HOUR = 5;
/** @limit Reaching a person: Wrong tries of one code */
const MAX_WRONG_CODES = 5;

const replacing = (record: SubscriberRecord, address: Address): SubscriberRecord => ({
  ...record,
  addresses: record.addresses.some(({ id }) => id === address.id)
    ? record.addresses.map((each) => (each.id === address.id ? address : each))
    : [...record.addresses, address],
});

export function addressIn({ addresses }: SubscriberRecord, id: string): Address {
  const address = addresses.find((each) => each.id === id);
  if (address) return address;
  throw new HandraiseError("not_found", `You have no address with the id ${JSON.stringify(id)}.`);
}

/** With a `code`, a new address waits for it. Adding one again that still waits gives it the new code. */
export function withAddress(record: SubscriberRecord, address: Address, code: string | undefined, at: Instant) {
  const known = record.addresses.find(({ id }) => id === address.id);
  if (known && !known.code) return replacing(record, { ...address, since: known.since });
  if (!known && record.addresses.length >= MAX_ADDRESSES) {
    throw new HandraiseError("invalid_request", `You have ${MAX_ADDRESSES} addresses. Remove one first.`);
  }
  if (!code) return replacing(record, address);
  const hash = sha256(code);
  if (known?.code?.hash === hash) return record;

  const now = Date.parse(at);
  const lately = record.codesSentAt.filter((sent) => Date.parse(sent) > now - HOUR_MS);
  if (lately.length >= MAX_CODES_AN_HOUR) {
    const retryAfterMs = Date.parse(lately[0] ?? at) + HOUR_MS - now;
    const message = `${MAX_CODES_AN_HOUR} codes have been sent for you within an hour. Try again later.`;
    throw new HandraiseError("rate_limited", message, { retryAfterMs });
  }
  const waiting = { ...address, code: { hash, expiresAt: instant(now + HOUR_MS), wrong: [] } };
  return { ...replacing(record, waiting), codesSentAt: [...lately, at] };
}

/** A wrong code is counted, and leaves the address waiting. */
export function withCodeTried(
  record: SubscriberRecord,
  tried: { id: string; code: string; since: number },
  cause: { id: string; at: Instant },
): SubscriberRecord {
  const { code, ...address } = addressIn(record, tried.id);
  if (!code || code.wrong.includes(cause.id)) return record;
  if (code.expiresAt < cause.at || code.wrong.length >= MAX_WRONG_CODES) {
    throw new HandraiseError("stale", "The code has expired, or was mistyped too often. Ask for a new one.");
  }
  if (code.hash === sha256(tried.code.replace(/\s/g, ""))) return replacing(record, { ...address, since: tried.since });
  return replacing(record, { ...address, code: { ...code, wrong: [...code.wrong, cause.id] } });
}
