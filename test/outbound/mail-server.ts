import { once } from "node:events";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import type { Scope } from "../stack/processes.ts";

const PASSWORD = "p@ss/word";

/** A real SMTP server on loopback. It wants a login, and knows no mailbox that begins with "nobody". */
export async function startMailServer(scope: Scope) {
  const all = [];
  const refusal = (responseCode) => Object.assign(new Error("refused"), { responseCode });
  const server = new SMTPServer({
    allowInsecureAuth: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ password }, _session, done) => (password === PASSWORD ? done(null, { user: 1 }) : done(refusal(535))),
    onRcptTo: ({ address }, _session, done) => done(address.startsWith("nobody") ? refusal(550) : undefined),
    async onData(stream, { envelope }, done) {
      all.push({ ...(await simpleParser(stream)), recipients: envelope.rcptTo.map(({ address }) => address) });
      done();
    },
  });
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close());
  return {
    env: {
      HANDRAISE_SMTP_URL: `smtp://handraise:${encodeURIComponent(PASSWORD)}@127.0.0.1:${server.server.address().port}`,
      HANDRAISE_SMTP_FROM: "handraise <handraise@example.com>",
    },
    to: (address: string) => all.filter(({ recipients }) => recipients.includes(address)),
  };
}

export const codeIn = (text: string) => /code is (\d+)/.exec(text)[1];
