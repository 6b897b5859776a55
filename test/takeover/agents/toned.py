"""The same agent as toned.mjs."""

import array
import asyncio
import math
import os
import time

from livekit import rtc
from livekit.agents import DEFAULT_API_CONNECT_OPTIONS, Agent, AgentSession, function_tool, llm, room_io, tts

import handraise
from handraise.livekit import Approvals

RATE = 24_000
TENTH = array.array("h", (int(8000 * math.sin(2 * math.pi * 500 * at / RATE)) for at in range(RATE // 10))).tobytes()


def counts(item):
    if item.type == "message":
        return item.role == "user" or (item.text_content or "").startswith("A colleague")
    return item.type == "function_call_output"


class Reply(llm.LLMStream):
    async def _run(self):
        last = [item for item in self.chat_ctx.items if counts(item)][-1]
        if last.type != "message":
            delta = {"content": f"result: {last.output}"}
        elif last.text_content == "refund":
            delta = {"tool_calls": [llm.FunctionToolCall(name="refund", arguments="{}", call_id=f"call_{time.time()}")]}
        else:
            delta = {"content": f"{last.role}: {last.text_content}"}
        self._event_ch.send_nowait(llm.ChatChunk(id="reply", delta=llm.ChoiceDelta(role="assistant", **delta)))


class Parrot(llm.LLM):
    def chat(self, *, chat_ctx, tools=None, **_):
        return Reply(self, chat_ctx=chat_ctx, tools=tools or [], conn_options=DEFAULT_API_CONNECT_OPTIONS)


class Mute(tts.TTS):
    def synthesize(self, *_, **__):
        raise NotImplementedError


class Toned(Agent):
    async def tts_node(self, text, model_settings):
        words = "".join([part async for part in text])
        for _ in range(600 if words == "Droning." else 6):
            yield rtc.AudioFrame(TENTH, RATE, 1, RATE // 10)


@function_tool
async def refund():
    """Refund."""
    print("REFUNDED", flush=True)
    return "Refunded."


async def main():
    room = rtc.Room()
    approvals = Approvals(handraise.connect(agent_id="support"), room)
    tool = approvals.require(refund, question="Refund?", ttl_ms=600_000, while_waiting="Waiting.", speak_every_ms=1000)
    voice = Mute(capabilities=tts.TTSCapabilities(streaming=False), sample_rate=RATE, num_channels=1)
    session = AgentSession(
        llm=Parrot(), tts=voice, vad=None, user_away_timeout=4, turn_handling={"turn_detection": "manual"}
    )
    room.on("data_received", lambda data: data.topic == "drone" and session.say("Droning.", allow_interruptions=False))
    await room.connect(os.environ["LIVEKIT_URL"], os.environ["ROOM_TOKEN"])
    if os.environ.get("REPLACES"):
        approvals.attend(session)
    # The session stays open, so that only the wrapper can notice a hang-up.
    text = room_io.TextOutputOptions(sync_transcription=False)
    options = room_io.RoomOptions(text_output=text, close_on_disconnect=False)
    await session.start(Toned(instructions="", tools=[tool]), room=room, room_options=options, record=False)
    print("READY", flush=True)
    await asyncio.Event().wait()


asyncio.run(main())
