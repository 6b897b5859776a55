import { createECDH } from "node:crypto";
import { expect, test } from "vitest";
import { startMailServer } from "../../../../../../test/outbound/mail-server.ts";
import { ownScope } from "../../../../../../test/stack/vitest.ts";
import { email } from "./email.ts";
import { MAX_FOLLOWED, worthFollowing } from "./mailbox.ts";
import { push } from "./push.ts";

const keys = { p256dh: createECDH("prime256v1").generateKeys("base64url"), auth: "A".repeat(22) };

// This compares names, and looks nothing up.
test.each([
  ["https://fcm.googleapis.com/fcm/send/id", true],
  ["https://jmt17.google.com/fcm/send/id", true],
  ["https://updates.push.services.mozilla.com/wpush/v2/id", true],
  ["https://web.push.apple.com/id", true],
  ["https://wns2-par02p.notify.windows.com/w/?token=a%2Bb%2F", true],
  ["http://fcm.googleapis.com/fcm/send/id", false],
  ["https://fcm.googleapis.com:8443/id", false],
  ["https://web.push.apple.com.example.com/id", false],
  ["https://127.0.0.1/id", false],
])("by default, %s is a push service: %s", (address, allowed) => {
  expect(push({}).faultIn({ channel: "push", address, keys }) === undefined).toBe(allowed);
});

test("push can be switched off, and a wrong entry names its setting", () => {
  expect(push({ HANDRAISE_PUSH_ALLOW: "none" })).toBeUndefined();
  expect(() => push({ HANDRAISE_PUSH_ALLOW: "10.0.0.0/88" })).toThrow("HANDRAISE_PUSH_ALLOW is wrong");
});

test.each([
  [{ HANDRAISE_SMTP_URL: "https://localhost" }, "HANDRAISE_SMTP_URL is wrong"],
  [{ HANDRAISE_SMTP_URL: "smtp://me:hunter2%@localhost" }, "percent-encoded"],
  [{ HANDRAISE_SMTP_URL: "smtp://me:hunter2@localhost" }, "needs HANDRAISE_SMTP_FROM"],
  [{ HANDRAISE_SMTP_URL: "smtp://localhost", HANDRAISE_SMTP_FROM: "handraise" }, "HANDRAISE_SMTP_FROM is wrong"],
])("the mail settings %j stop the start", (env, message) => {
  expect(() => email(env)).toThrow(message);
  expect(() => email(env)).not.toThrow("hunter2");
});

test("nothing is sent to a mail server that does not offer the TLS that is required", async () => {
  const mail = await startMailServer(ownScope());
  const channel = email({ ...mail.env, HANDRAISE_SMTP_STARTTLS: "required", HANDRAISE_PUBLIC_URL: "http://localhost" });
  await expect(channel.sendCode({ address: "ann@example.com" }, "text")).rejects.toThrow("ETLS");
  expect(mail.to("ann@example.com")).toEqual([]);
});

test("a mailbox lets go of what is over, and of the oldest that is too much", () => {
  const message = (sent, length, item) => ({ sent, items: Array.from({ length }, () => item) });
  const messages = [
    message("oldest", 1, { state: "waits" }),
    message("large", MAX_FOLLOWED - 1, { state: "rests" }),
    message("over", 5, { state: "ended" }),
    message("untold", 1, { state: "ended", changed: true }),
  ];
  expect(worthFollowing(messages).map(({ sent }) => sent)).toEqual(["large", "untold"]);
});
