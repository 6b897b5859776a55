// It waits for a decision in the inbox. Stop it and start it again at any time.
import { AIMessage } from "@langchain/core/messages";
import { tool } from "@langchain/core/tools";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { ToolNode, toolsCondition } from "@langchain/langgraph/prebuilt";
import { connect } from "handraise";
import { Gates } from "handraise/gates";
import { durableTool, invokeWithReviews } from "handraise/langgraph";
import { z } from "zod";

for (const name of Object.keys(process.env)) if (/^LANG(SMITH|CHAIN)_TRACING/.test(name)) delete process.env[name];

// A scripted model, so that no key is needed. Call your chat model here.
function model({ messages }) {
  const last = messages.at(-1);
  const call = { id: "1", name: "refund_order", args: { cents: 4900 } };
  return { messages: new AIMessage(last.type === "tool" ? last.text : { content: "", tool_calls: [call] }) };
}

const refundOrder = tool(({ cents }) => `Refunded ${cents} cents.`, {
  name: "refund_order",
  schema: z.object({ cents: z.int().positive() }),
});
const graph = new StateGraph(MessagesAnnotation)
  .addNode("model", model)
  .addNode("tools", new ToolNode([durableTool(refundOrder, { needsApproval: true })]))
  .addEdge(START, "model")
  .addConditionalEdges("model", toolsCondition)
  .addEdge("tools", "model")
  .compile();

const agent = await connect({ agentId: "support" });
const support = new Gates(agent).turn("support", async (content) => {
  const { messages } = await invokeWithReviews(graph, { messages: [{ role: "user", content }] });
  return messages.at(-1).text;
});
console.log("Decide in the inbox.");
console.log(await support.run("Refund my order.", { id: "example:langgraph" }));
await agent.close();
