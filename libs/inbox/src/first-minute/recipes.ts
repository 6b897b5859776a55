import { shellWord } from "@handraise/contracts/shell-word";

interface Recipe {
  name: string;
  says: string;
  code: string;
}

/** What every recipe needs in its environment, unless it runs beside `handraise up`. */
export const settingsFor = (url: string, namespace: string): string =>
  `export HANDRAISE_URL=${shellWord(url)}\nexport HANDRAISE_NAMESPACE=${shellWord(namespace)}\nexport HANDRAISE_TOKEN=AN_AGENTS_TOKEN`;

export const RECIPES: Recipe[] = [
  {
    name: "Demo",
    says: "Four agents ask about a refund, a shell command, a file edit and a form, in the namespace “demo”.",
    code: "handraise demo",
  },
  {
    name: "Coding agent",
    says: "A hook makes it ask before each tool call. Start the agent anew afterwards.",
    code: "handraise hook install claude-code   # or codex, or gemini",
  },
  {
    name: "MCP server",
    says: "In your MCP client's settings, put the proxy before the server's command. Every other tool call then asks.",
    code: "handraise mcp proxy --allow 'read_*' -- YOUR_SERVER",
  },
  {
    name: "TypeScript",
    says: "The function runs once, and only after an approval.",
    code: `import { connect } from "handraise";

const agent = await connect();
const operation = { name: "refund_order", arguments: { cents: 4900 } };
await agent.guard({ question: "Refund?", operation }, console.log);
await agent.close();`,
  },
  {
    name: "Python",
    says: "Each call waits for a person, and then runs once or raises NotRun.",
    code: `import handraise

@handraise.guard
def refund_order(cents: int) -> None:
    print(cents)

refund_order(4900)`,
  },
  {
    name: "Framework",
    says: "This is for the Vercel AI SDK. LangChain, LangGraph, OpenAI Agents and Pydantic AI have adapters too.",
    code: `import { connect } from "handraise";
import { generateWithReviews } from "handraise/ai";
import { Gates } from "handraise/gates";

const gates = new Gates(await connect());
const support = gates.turn("support", (prompt) =>
  generateWithReviews({ model, tools, prompt }));
await support.run("Refund my order.", { id: "ticket-7" });`,
  },
  {
    name: "Voice agent",
    says: "In a LiveKit worker. Start handraise with LIVEKIT_URL, LIVEKIT_API_KEY and LIVEKIT_API_SECRET.",
    code: `import { connect } from "handraise";
import { Approvals } from "handraise/livekit";

const approvals = new Approvals(await connect(), ctx.room);
const tools = { refund_order: approvals.require(refundOrder) };`,
  },
  {
    name: "Script",
    says: "The command waits, and succeeds only if a person approves.",
    code: 'handraise ask "Deploy to production?" && echo deploying',
  },
  {
    name: "HTTP",
    says: "Ask, and then wait for the outcome. This needs the settings below.",
    code: `curl "$HANDRAISE_URL/v1/interventions?namespace=$HANDRAISE_NAMESPACE" \\
  -H "Authorization: Bearer $HANDRAISE_TOKEN" \\
  -d '{"id": "deploy-1", "question": "Deploy?"}'
curl "$HANDRAISE_URL/v1/interventions/deploy-1?namespace=$HANDRAISE_NAMESPACE&wait=30" \\
  -H "Authorization: Bearer $HANDRAISE_TOKEN"`,
  },
];
