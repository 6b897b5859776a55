"""Stands in for a language model, so that the example needs no key. It understands nothing: it matches patterns."""

import ast
import json
import re
import uuid
from typing import Any, cast

from livekit.agents import DEFAULT_API_CONNECT_OPTIONS, llm

ASKING = "is being asked"
HANDED_BACK = "A colleague spoke"
BY_STATUS = {
    "denied": "I am sorry, my colleague declined the refund.",
    "expired": "I am sorry, nobody answered in time.",
    "duplicate": "That refund is already in hand.",
}


class ScriptedModel(llm.LLM[Any]):
    def chat(
        self, *, chat_ctx: llm.ChatContext, tools: Any = None, conn_options: Any = DEFAULT_API_CONNECT_OPTIONS, **_: Any
    ) -> llm.LLMStream:
        return _Reply(self, chat_ctx=chat_ctx, tools=tools or [], conn_options=conn_options)

    def tool_call_for(self, text: str) -> tuple[str, dict[str, Any]] | None:
        """The name and the arguments of the tool that the caller's words ask for, if any."""
        order = re.search(r"\b([A-Z]\d+)\b", text) or re.search(r"(?i)order\D{1,10}(\d+)", text)
        amount = re.search(r"\$(\d+(?:\.\d+)?)|(\d+(?:\.\d+)?) dollar", text.replace(",", ""))
        if not (order and amount):
            return None
        return "refund_order", {"order_id": order[1], "dollars": float(amount[1] or amount[2])}

    def tell(self, result: str) -> str:
        if not result.startswith("{"):
            return result
        match ast.literal_eval(result):
            case {"result": str(edited)}:
                return edited
            case {"status": status, **rest}:
                return f"{BY_STATUS.get(status, 'The refund was not made.')} {rest.get('reason', '')}".strip()
        return result

    def reply_to(self, items: list[Any]) -> dict[str, Any]:
        last = items[-1]
        if getattr(last, "role", "") == "system":
            return {"content": f"I am back. {last.text_content.partition('Their note: ')[2]}".strip()}
        if last.type == "function_call_output":
            return {
                "content": "Let me check that with a colleague." if ASKING in last.output else self.tell(last.output)
            }
        if last.role == "assistant":
            return {"content": self._unprompted(items)}
        if call := self.tool_call_for(last.text_content or ""):
            name, arguments = call
            call_id = f"call_{uuid.uuid4().hex}"
            return {"tool_calls": [llm.FunctionToolCall(call_id=call_id, name=name, arguments=json.dumps(arguments))]}
        return {"content": "I am a script. Ask me to refund $49 for order 12."}

    def _unprompted(self, items: list[Any]) -> str:
        """An outcome that it has not told, or company for a caller who waits."""
        said: set[str] = set()
        for item in reversed(items):
            if item.type == "message":
                said.add("" if item.interrupted else (item.text_content or "").strip())
            elif item.call_id.endswith("_final"):
                return "" if (words := self.tell(item.output)) in said else words
            elif ASKING in item.output:
                return "I am still waiting for my colleague."
        return ""


class _Reply(llm.LLMStream):
    async def _run(self) -> None:
        items = [
            each
            for each in self.chat_ctx.items
            if each.type == "function_call_output"
            or (
                each.type == "message"
                and (each.role in ("user", "assistant") or HANDED_BACK in (each.text_content or ""))
            )
        ]
        delta = llm.ChoiceDelta(role="assistant", **cast(ScriptedModel, self._llm).reply_to(items))
        self._event_ch.send_nowait(llm.ChatChunk(id=uuid.uuid4().hex, delta=delta))
