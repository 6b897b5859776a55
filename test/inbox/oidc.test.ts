import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { exportJWK, generateKeyPair } from "jose";
import Provider from "oidc-provider";
import { describe, expect, onTestFinished, test } from "vitest";
import { api } from "../stack/api.ts";
import { startBrowser } from "../stack/browser.ts";
import { freePort } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";
import { noBrowser } from "./inbox.ts";

const ACCOUNTS = {
  member: { email: "Member@Example.com", email_verified: true, name: "Test Member", realm: { roles: ["Pay team"] } },
  guest: { email: "guest@example.org", email_verified: true, realm: { roles: ["on call"] } },
  outsider: { email: "outsider@not-example.com", email_verified: true },
  unverified: { email: "typed@example.com", email_verified: false },
  nameless: {},
};

const stack = await sharedStack({ services: ["intervention"] });
const [port, providerPort] = [await freePort(), await freePort()];
const home = `http://127.0.0.1:${port}`;
// Another host name than the gateway's, so that the way back is cross-site as it is when deployed.
const issuer = `http://localhost:${providerPort}`;
const env = {
  HANDRAISE_PUBLIC_URL: home,
  HANDRAISE_OIDC_ISSUER: issuer,
  HANDRAISE_OIDC_CLIENT_ID: "inbox",
  HANDRAISE_OIDC_CLIENT_SECRET: "client-secret",
  HANDRAISE_OIDC_ALLOW: "@example.com, group:on call",
  HANDRAISE_OIDC_GROUPS_CLAIM: "realm.roles",
};
const serve = (settings) =>
  stack.handraise(["serve", "gateway", "--port", `${port}`], { env: { ...stack.env, ...settings } });
const gateway = serve(env);
await gateway.printed(/"msg":"ready"/);
const browser = api(home);

async function startProvider() {
  const { privateKey } = await generateKeyPair("RS256", { extractable: true });
  const provider = new Provider(issuer, {
    clients: [{ client_id: "inbox", client_secret: "client-secret", redirect_uris: [`${home}/auth/oidc/callback`] }],
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: ["cookie-key"] },
    claims: { email: ["email", "email_verified"], profile: ["name", "realm"] },
    features: { devInteractions: { enabled: false } },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...ACCOUNTS[sub] }) }),
  });
  const serveProvider = provider.callback();
  const server = createServer(async (request, response) => {
    if (!request.url.startsWith("/interaction/")) return serveProvider(request, response);
    if (request.method === "GET") {
      const buttons = Object.keys(ACCOUNTS).map((name) => `<button name="as" value="${name}">${name}</button>`);
      return response.writeHead(200, { "content-type": "text/html" }).end(`<form method="post">${buttons.join("")}`);
    }
    const accountId = new URLSearchParams(await text(request)).get("as");
    const grant = new provider.Grant({ accountId, clientId: "inbox" });
    grant.addOIDCScope("openid email profile");
    await provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  });
  await stack.listen(server, providerPort);
}

const whileProviderWasDown = await browser.get("/auth/oidc/start?id=x");
await startProvider();
const newPage = noBrowser ? undefined : await startBrowser(stack);

async function signIn(account, query = "") {
  const { page, context } = await newPage();
  onTestFinished(() => context.close());
  await page.goto(`${home}/?${query}`);
  await page.getByRole("link", { name: "Continue with single sign-on" }).click();
  await page.getByRole("button", { name: account, exact: true }).click();
  await page.getByRole("heading", { name: "handraise" }).waitFor();
  return { page, cookie: (await context.cookies(home)).map(({ name, value }) => `${name}=${value}`).join("; ") };
}

test("a provider that is down stops no gateway, and the person is told", () => {
  expect(whileProviderWasDown.headers.get("location")).toBe(`${home}/?id=x&sign_in=provider`);
});

test("an answer from the provider counts only in the browser that set out, and with its state", async () => {
  const start = await browser.get("/auth/oidc/start");
  const asked = new URL(start.headers.get("location")).searchParams;
  expect(asked.get("code_challenge_method")).toBe("S256");
  const cookie = start.headers.get("set-cookie").split(";")[0];
  for (const [state, headers, why] of [
    [asked.get("state"), {}, "expired"],
    ["another", { cookie }, "provider"],
    [asked.get("state"), { cookie }, "provider"],
  ]) {
    const back = await browser.get(
      `/auth/oidc/callback?${new URLSearchParams({ code: "made-up", state, iss: issuer })}`,
      headers,
    );
    expect(back.headers.get("location")).toBe(`${home}/?sign_in=${why}`);
    expect(back.headers.getSetCookie().filter((each) => !each.includes("Max-Age=0"))).toEqual([]);
  }
});

test.each([
  [{ HANDRAISE_OIDC_ALLOW: "" }, "HANDRAISE_OIDC_ALLOW must be set"],
  [{ HANDRAISE_OIDC_ALLOW: "*@example.com" }, 'a domain is written "@example.com"'],
  [{ HANDRAISE_OIDC_ISSUER: "http://provider.invalid" }, "expected https"],
])("the gateway does not start with %o", async (change, message) => {
  expect(await serve({ ...env, ...change }).result()).toMatchObject({
    code: 3,
    stderr: expect.stringContaining(message),
  });
});

describe.skipIf(noBrowser)("in a browser", () => {
  test("a person signs in, lands on the linked question, and decides under their name and group", async () => {
    const agent = api(home, stack.agentToken);
    await agent.ask({ id: "other", question: "Other?", priority: "urgent" });
    await agent.ask({ id: "pay", question: "Pay?", approvers: ["group:Pay team"] });
    const { page } = await signIn("member", "id=pay");
    await page.getByRole("button", { name: "Approve" }).click();
    expect((await agent.read("pay", 45)).result.decidedBy).toEqual({ id: "member@example.com", name: "Test Member" });
  });

  test.each([
    ["outsider", "Your account is not among those who may sign in here."],
    ["unverified", "Your provider has not verified your email address."],
    ["nameless", "Your provider did not say who you are."],
  ])("the %s account is refused", async (account, message) => {
    const { page, cookie } = await signIn(account);
    expect(await page.getByRole("alert").textContent()).toContain(message);
    expect(cookie).toBe("");
  });

  test("a group lets a person in, and only for as long as the allow list names it", async () => {
    const { cookie } = await signIn("guest");
    const [same, narrower] = await Promise.all([
      stack.serve("gateway", env),
      stack.serve("gateway", { ...env, HANDRAISE_OIDC_ALLOW: "@example.com" }),
    ]);
    expect((await api(same.url).get("/v1/interventions", { cookie })).status).toBe(200);
    expect((await api(narrower.url).get("/v1/interventions", { cookie })).status).toBe(401);
  });
});
