import { randomUUID } from "node:crypto";
import type { Resume } from "@handraise/contracts";
import { HttpClient } from "@handraise/sdk/client";
import { newTokenSecret } from "@handraise/store";
import { withStore } from "../store-access.ts";
import { fail, ok, type Verdict } from "./finding.ts";

const NAMESPACE = "handraise-doctor";
const WAIT_S = 15;

/** Asks, decides and resumes through a gateway, in a namespace of its own, with two tokens that it revokes again. */
export function checkRoundTrip(url: string, data: string | undefined): Promise<Verdict> {
  return withStore(data, async ({ tokens }) => {
    const id = `doctor-${randomUUID()}`;
    const made: string[] = [];
    const clientFor = async (role: "agent" | "operator") => {
      const token = newTokenSecret();
      const client = new HttpClient({ url, token }, NAMESPACE);
      const name = `${id}-${role}`;
      await tokens.create({ name, role, namespace: NAMESPACE, agentId: role === "agent" ? id : undefined }, token);
      made.push(name);
      return client;
    };
    try {
      return await roundTrip(id, await clientFor("agent"), await clientFor("operator"));
    } finally {
      for (const name of made) await tokens.revoke(name);
    }
  });
}

async function roundTrip(id: string, agent: HttpClient, operator: HttpClient): Promise<Verdict> {
  const path = `/v1/interventions/${id}`;
  const question = "This is a test by handraise doctor, which answers it itself.";
  const asked = await agent.call("POST", "/v1/interventions", { body: { id, question, ttlMs: 60_000 } });
  if (asked.status === 202) return fail("The question was only queued.", 'Run "handraise serve intervention".');
  await operator.call("POST", `${path}/decision`, { body: { action: "approve" } });

  const { body } = await agent.call<{ resumes: Resume[] }>("GET", "/v1/resumes", {
    query: { wait: WAIT_S },
  });
  if (body.resumes[0]?.outcome !== "approved") {
    return fail(`No approval reached the agent in ${WAIT_S} s.`, "Read the log of the intervention service.");
  }
  await agent.call("POST", `${path}/ack`);
  return ok(`A question was asked, approved and resumed through ${agent.url}.`);
}
