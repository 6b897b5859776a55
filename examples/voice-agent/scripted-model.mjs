// Stands in for a language model, so that the example needs no key. It understands nothing: it matches patterns.
import { randomUUID } from "node:crypto";
import { DEFAULT_API_CONNECT_OPTIONS, llm } from "@livekit/agents";

const BY_STATUS = {
  denied: "I am sorry, my colleague declined the refund.",
  expired: "I am sorry, nobody answered in time.",
  duplicate: "That refund is already in hand.",
};

const calling = (name, args) => ({
  toolCalls: [llm.FunctionCall.create({ callId: `call_${randomUUID()}`, name, args: JSON.stringify(args) })],
});

function answerCaller(text) {
  const again = /Call (\w+) again with (\{.*\})/.exec(text);
  if (again) return calling(again[1], JSON.parse(again[2]));
  const orderId = (/\b([A-Z]\d+)\b/.exec(text) ?? /order\D{1,10}(\d+)/i.exec(text))?.[1];
  const dollars = Number(/\$([\d,]+(?:\.\d+)?)|([\d,]+(?:\.\d+)?) dollar/.exec(text)?.[0].replace(/[^\d.]/g, ""));
  if (orderId && dollars) return calling("refund_order", { orderId, dollars });
  return { content: "I am a script. Ask me to refund $49 for order 12." };
}

function wordsFor({ output }) {
  if (!output.startsWith("{")) return "Let me check that with a colleague.";
  const { status, reason, result, ...rest } = JSON.parse(output);
  const { refunded, dollars } = result ?? rest;
  if (refunded) return `I have refunded $${dollars} for order ${refunded}.`;
  return `${BY_STATUS[status] ?? `The refund was not made (${status}).`} ${reason ?? ""}`.trim();
}

const isOutput = ({ type }) => type === "function_call_output";
const isOutcome = (item) => isOutput(item) && item.callId.endsWith("_final");

function replyTo(items) {
  const handedBack = /^A colleague spoke.*?(?:Their note: (.*))?$/s.exec(items.at(-1)?.textContent ?? "");
  if (handedBack) return { content: `I am back. ${handedBack[1] ?? ""}`.trim() };
  const last = items.findLast((item) => isOutput(item) || item.role === "user" || item.role === "assistant");
  if (last?.role === "user") return answerCaller(last.textContent ?? "");
  if (last && isOutput(last)) return { content: wordsFor(last) };

  // Nobody has spoken to it, so it is asked for an outcome that it has not told, or to keep the caller company.
  const isTold = (outcome) =>
    items
      .slice(items.indexOf(outcome))
      .some((each) => !each.interrupted && each.textContent?.trim() === wordsFor(outcome));
  const outcome = items.findLast(isOutcome);
  if (outcome && !isTold(outcome)) return { content: wordsFor(outcome) };
  const asking = items.findLast((item) => isOutcome(item) || item.output?.includes("is being asked"));
  return { content: asking && asking !== outcome ? "I am still waiting for my colleague." : "" };
}

class ScriptedReply extends llm.LLMStream {
  async run() {
    this.queue.put({ id: randomUUID(), delta: { role: "assistant", ...replyTo(this.chatCtx.items) } });
  }
}

export class ScriptedModel extends llm.LLM {
  label() {
    return "scripted";
  }

  chat({ chatCtx, toolCtx, connOptions = DEFAULT_API_CONNECT_OPTIONS }) {
    return new ScriptedReply(this, { chatCtx, toolCtx, connOptions });
  }
}
