import { type JournalClaim, type JournalWrite, journalCommands } from "@handraise/contracts";
import { route } from "../http-client.ts";
import type { Call } from "../transport/transport.ts";

type AgentId = string | undefined;

export const gateCalls = {
  claim: (agent: AgentId, turnId: string, body: JournalClaim): Call => ({
    verb: journalCommands.claim.name,
    body: { ...body, turnId },
    http: { method: "POST", path: route`/v1/journals/${turnId}/claim`, query: { agent }, body },
  }),
  write: (agent: AgentId, turnId: string, body: JournalWrite): Call => ({
    verb: journalCommands.write.name,
    body: { ...body, turnId },
    http: { method: "POST", path: route`/v1/journals/${turnId}/write`, query: { agent }, body },
  }),
  page: (agent: AgentId, turnId: string, page: number): Call => ({
    verb: journalCommands.page.name,
    body: { turnId, page },
    http: { method: "GET", path: route`/v1/journals/${turnId}/pages/${`${page}`}`, query: { agent } },
  }),
  reviews: (agent: AgentId, sessionId: string | undefined, cursor: number): Call => ({
    verb: journalCommands.reviews.name,
    body: { sessionId, cursor },
    http: { method: "GET", path: "/v1/reviews", query: { agent, session: sessionId, cursor } },
  }),
};
