import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { ROOT } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";
import { type Claims, type Client, startProvider } from "./hosted-providers.ts";

const stack = await sharedStack({ services: [] });
const docs = readFileSync(join(ROOT, "docs/access.md"), "utf8");

/** A gateway with the settings that the docs give for this provider. */
async function follow(recipe: string, client: Client, changes = {}) {
  const block = new RegExp(`^#### ${recipe}\n.*?\`\`\`sh norun\n(.*?)\`\`\``, "ms").exec(docs)[1];
  const settings = Object.fromEntries([...block.matchAll(/^(\w+)="?([^"\n]*)/gm)].map((line) => line.slice(1)));
  const provider = await startProvider(stack, settings.HANDRAISE_OIDC_ISSUER, client);
  const gateway = await stack.serve("gateway", {
    HANDRAISE_PUBLIC_URL: "https://handraise.example.com",
    HANDRAISE_OIDC_CLIENT_ID: client.id,
    HANDRAISE_OIDC_CLIENT_SECRET: client.secret,
    ...settings,
    ...provider.env,
    ...changes,
  });
  const browser = api(gateway.url);
  const cookieOf = ({ headers }) => ({ cookie: headers.getSetCookie().at(-1).split(";")[0] });

  /** Who the person is then signed in as, or why they were refused. */
  const signIn = async (claims: Claims) => {
    const start = await browser.get("/auth/oidc/start");
    const asked = new URL(start.headers.get("location")).searchParams;
    const query = new URLSearchParams({
      state: asked.get("state"),
      code: provider.codeFor(claims, asked.get("nonce")),
    });
    const back = await browser.get(`/auth/oidc/callback?${query}`, cookieOf(start));
    const refusal = new URL(back.headers.get("location")).searchParams.get("sign_in");
    return refusal ?? (await browser.get("/auth/sign-in", cookieOf(back))).body.operator.person.id;
  };
  return { signIn, logged: (pattern: RegExp) => expect.poll(() => gateway.process.output).toMatch(pattern) };
}

const email = "ann@example.com";

test("Google takes our credentials, and a domain admits only the accounts of its Workspace", async () => {
  const client = { id: "1-a_b.apps.googleusercontent.com", secret: "GOCSPX-a_b-c", sends: "raw" } as const;
  const { signIn, logged } = await follow("Google", client, {
    HANDRAISE_OIDC_ALLOW: "@Example.com, guest@example.org",
  });
  const account = (claims) => ({ token: { email, email_verified: true, ...claims } });
  expect(await signIn(account({ hd: "example.com" }))).toBe(email);
  expect(await signIn(account({}))).toBe("not_allowed");
  await logged(/HANDRAISE_OIDC_ALLOW.*Workspace/);
  expect(await signIn(account({ hd: "example.net" }))).toBe("not_allowed");
  expect(await signIn(account({ hd: "example.com", email: "ann@example.net" }))).toBe("not_allowed");
  expect(await signIn(account({ email: "guest@example.org" }))).toBe("guest@example.org");
});

test("Entra vouches for an address with xms_edov, and for a group with an app role", async () => {
  const client = { id: "00001111-aaaa-2222-bbbb-3333cccc4444", secret: "a8Q~b.c_d-e", sends: "basic" } as const;
  const { signIn, logged } = await follow("Microsoft Entra ID", client);
  const roles = ["approvers"];
  const account = (claims) => ({ token: { email, roles, ...claims }, userinfo: { email } });
  expect(await signIn(account({ xms_edov: true }))).toBe(email);
  expect(await signIn(account({ xms_edov: true, roles: undefined }))).toBe("not_allowed");
  expect(await signIn(account({}))).toBe("unverified");
  await logged(/xms_edov.*HANDRAISE_OIDC_ID_CLAIM/);
  expect(await signIn(account({ xms_edov: false }))).toBe("unverified");
  // The flag says nothing of an address that came in another answer.
  expect(await signIn(account({ xms_edov: true, email: undefined }))).toBe("unverified");
});

const OKTA = { id: "0oa1b2c3", secret: "a-b_c+d/e=", sends: "basic" } as const;
const thin = (email_verified: boolean) => ({
  token: { email, preferred_username: email, groups: ["approvers"] },
  userinfo: { email, email_verified },
});

test("Okta's recipe admits people who came from a directory, and never verified their address", async () => {
  expect(await (await follow("Okta", OKTA)).signIn(thin(false))).toBe(email);
});

test("Okta says that an address is verified only when it is asked", async () => {
  const { signIn } = await follow("Okta", OKTA, { HANDRAISE_OIDC_ID_CLAIM: "" });
  expect(await signIn(thin(true))).toBe(email);
  expect(await signIn(thin(false))).toBe("unverified");
});

test("a client that must send its secret in the body is told which setting does that", async () => {
  const client = { ...OKTA, sends: "post" } as const;
  const { signIn, logged } = await follow("Okta", client);
  expect(await signIn(thin(true))).toBe("provider");
  await logged(/HANDRAISE_OIDC_CLIENT_AUTH/);
  expect(await (await follow("Okta", client, { HANDRAISE_OIDC_CLIENT_AUTH: "post" })).signIn(thin(true))).toBe(email);
});
