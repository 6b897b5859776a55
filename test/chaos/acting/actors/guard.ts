import { connect } from "@handraise/sdk";
import { leaveMark, serveCalls } from "./serve.ts";

// Over NATS each call has an id. Over HTTP it has none, and so joins an identical one.
const nats = process.env.AGENT_NATS && JSON.parse(process.env.AGENT_NATS);
const agent = await connect(nats ? { nats, agentId: process.env.AGENT_ID } : {});

serveCalls((refund) => {
  const operation = { name: "refund", arguments: refund };
  return agent.guard({ id: nats && refund.job, question: "Refund?", operation }, leaveMark);
});
