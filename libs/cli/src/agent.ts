import { type Agent, type ConnectOptions, connect } from "@handraise/sdk";

export interface AgentOptions {
  agent?: string;
  url?: string;
  token?: string;
  data?: string;
  namespace?: string;
}

/** The agent that a command's options name. */
export const agentFor = (
  { agent: agentId, url, token, data, namespace }: AgentOptions,
  reporting?: Pick<ConnectOptions, "onRetry" | "onError">,
): Promise<Agent> => connect({ agentId, url, token, data, namespace: namespace || undefined, ...reporting });
