from livekit.agents import llm

SPEAKERS = {"user": "Caller", "assistant": "Agent"}
MAX_TURN_CHARS = 1000


def words_of(turn: llm.ChatMessage) -> str:
    """A turn of the caller or the agent on one line. Anything else has no words."""
    text = " ".join((turn.text_content or "").split()) if turn.role in SPEAKERS else ""
    return f"{text[:MAX_TURN_CHARS]}{'…' if len(text) > MAX_TURN_CHARS else ''}"


def last_turns(history: llm.ChatContext, count: int) -> str:
    """The last turns, one a line, so that a caller's words cannot pass for a line of the agent's."""
    lines = []
    for item in history.items:
        if item.type == "message" and (text := words_of(item)):
            lines.append(f"{SPEAKERS[item.role]}: {text}")
    return "\n".join(lines[max(0, len(lines) - count) :])
