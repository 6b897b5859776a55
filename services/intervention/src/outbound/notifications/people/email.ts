import { randomUUID } from "node:crypto";
import type { Address, Intervention } from "@handraise/contracts";
import { counted, exact, prose } from "@handraise/contracts/visible";
import { hiddenNote } from "@handraise/contracts/words";
import { readSettings } from "@handraise/runtime";
import { z } from "zod";
import { DeliveryFailure } from "../../courier.ts";
import { argumentsOf, cut, inboxUrl, linkTo } from "../wording.ts";
import type { Channel, ChannelSetup } from "./channel.ts";
import { asking, brief, type Digest, fateOf, headline, leftOut, MAX_LISTED, onlyOne } from "./digest.ts";

/** @limit Reaching a person: Characters of a question, its context or its arguments in an email */
const TEXT_CHARS = 2500;
const TIMEOUT_MS = 10_000;
const AFTER_REJECTION_MS = 15 * 60_000;
const SENDER = /^(?:[^<>]*<)?[^\s<>@]+@([^\s<>@]+)>?$/;
const URL_FORM = "expected smtp://user:password@host:587 or smtps://…, with the user and password percent-encoded";

function serverAt(text: string) {
  const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(text);
  if (!hostname || pathname.length > 1 || search || hash) throw new Error(URL_FORM);
  const secure = protocol === "smtps:";
  const auth = username ? { user: decodeURIComponent(username), pass: decodeURIComponent(password) } : undefined;
  return { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port || (secure ? 465 : 587)), secure, auth };
}

function isServer(text: string): boolean {
  try {
    return /^smtps?:/.test(text) && Boolean(serverAt(text));
  } catch {
    return false;
  }
}

export const EmailSettings = z.object({
  HANDRAISE_SMTP_URL: z
    .string()
    .refine(isServer, URL_FORM)
    .optional()
    .describe("The mail server, which switches email on: `smtp://user:password@host:587`, or `smtps://` for port 465."),
  HANDRAISE_SMTP_FROM: z
    .string()
    .regex(SENDER, "expected an address, or Name <address>")
    .optional()
    .describe("The sender of emails: an address, or `Name <address>`."),
  HANDRAISE_SMTP_STARTTLS: z
    .enum(["required", "off"])
    .optional()
    .describe("Whether `smtp://` must switch to TLS. It must, unless the server is on loopback."),
});

/** As a quotation, so that no line of it can pass for ours. */
const quoted = (text: string) => cut(prose(text), TEXT_CHARS).replace(/\r\n/g, "\n").replace(/^/gm, "> ");

function inFull(intervention: Intervention, link: string): string[] {
  const { agentName, question, context, priority, namespace, expiresAt, hidden } = intervention;
  const about = [`${priority} priority`, `namespace ${exact(namespace)}`, expiresAt && `expires at ${expiresAt}`];
  return [
    `Answer it in the inbox: ${link}`,
    `Asked by ${brief(agentName, 60)} (${brief(about.filter(Boolean).join(", "), 200)}):`,
    ...[question, context, argumentsOf(intervention)].flatMap((text) => (text ? quoted(text) : [])),
    hiddenNote(hidden) ?? "",
  ];
}

/** Plain text only, in which nothing that an agent wrote is markup. */
export const email: ChannelSetup = (env) => {
  const settings = readSettings(EmailSettings, env);
  const { HANDRAISE_SMTP_URL: url, HANDRAISE_SMTP_FROM: from } = settings;
  const inbox = inboxUrl(env);
  if (!url) return undefined;
  if (!from || !inbox)
    throw new Error("HANDRAISE_SMTP_URL needs HANDRAISE_SMTP_FROM, and HANDRAISE_PUBLIC_URL for links.");
  const server = serverAt(url);
  const onLoopback = /^(localhost|127(\.\d+){3}|::1)$/.test(server.host);
  const requireTLS = (settings.HANDRAISE_SMTP_STARTTLS ?? (onLoopback ? "off" : "required")) === "required";
  const timeouts = { connectionTimeout: TIMEOUT_MS, greetingTimeout: TIMEOUT_MS, socketTimeout: TIMEOUT_MS };

  async function send(to: Address, subject: string, paragraphs: string[], id: string, references: string[] = []) {
    const { createTransport } = await import("nodemailer");
    const messageId = `<${id}@${SENDER.exec(from ?? "")?.[1]}>`;
    const mail = {
      from,
      to: { name: "", address: to.address },
      // A mail program would decode what reads as an encoded word, and show characters that we never saw.
      subject: subject.replaceAll("=?", "= ?"),
      text: `${paragraphs.filter(Boolean).join("\n\n")}\n`,
      messageId,
      inReplyTo: references.at(-1),
      references,
      headers: { "Auto-Submitted": "auto-generated", "X-Auto-Response-Suppress": "All" },
    };
    await createTransport({ ...server, ...timeouts, requireTLS, ignoreTLS: !requireTLS })
      .sendMail(mail)
      .catch(({ code, responseCode }: { code?: string; responseCode?: number }) => {
        const why = [code, responseCode].filter(Boolean).join(" ") || "no answer";
        const waitMs = code === "EENVELOPE" && Number(responseCode) >= 500 ? AFTER_REJECTION_MS : 0;
        throw new DeliveryFailure(`The mail server did not take the message (${why}).`, waitMs);
      });
    return messageId;
  }

  const footer = `To get fewer of these or none, open Notifications in the account menu at ${inbox}/`;
  const subjectOf = (digest: Digest) => {
    const one = onlyOne(digest);
    return one ? asking(one.intervention, 120) : headline(digest);
  };

  return {
    name: "email",
    pause: 10,
    faultIn: ({ address }) =>
      address.length <= 254 && z.regexes.html5Email.test(address) ? undefined : "address: expected one email address.",
    sendCode: (to, text) => send(to, "Confirm your address for handraise", [text], randomUUID()),

    async announce(to, digest, _bus, id) {
      const one = onlyOne(digest);
      const link = linkTo(inbox, digest.place);
      const lines = digest.listed.map(
        ({ intervention }) => `> ${asking(intervention)}\n${linkTo(inbox, intervention)}`,
      );
      const body = one
        ? inFull(one.intervention, link)
        : [`${headline(digest)}: ${link}`, ...lines, ...leftOut(digest)];
      const subject = subjectOf(digest);
      return { subject, messageId: await send(to, subject, [...body, footer], id) };
    },

    // Mail cannot be taken back, so one reply tells of all that has ended.
    async amend(to, amendments) {
      const answered = amendments.filter(({ ended }) => ended.length > 0);
      const ended = [...new Map(answered.flatMap((each) => each.ended.map((one) => [linkTo(inbox, one), one])))];
      const last = answered.at(-1);
      if (!last) return;
      const lines = ended.slice(0, MAX_LISTED).map(([link, one]) => `> ${asking(one)}\n> ${fateOf(one)}\n${link}`);
      const opening = `${counted(ended.length, "question")} no longer ${ended.length === 1 ? "needs" : "need"} you.`;
      const more = ended.length > MAX_LISTED ? `And ${ended.length - MAX_LISTED} more.` : "";
      const references = answered.slice(-MAX_LISTED).map(({ sent }) => sent.messageId);
      await send(to, `Re: ${last.sent.subject}`, [opening, ...lines, more, footer], randomUUID(), references);
    },
  } satisfies Channel<{ subject: string; messageId: string }>;
};
