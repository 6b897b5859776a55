"""A support agent whose refunds need a person's approval. See ../voice-agent/README.md."""

import json
import os

from livekit.agents import Agent, AgentServer, AgentSession, JobContext, cli, function_tool, room_io
from livekit.plugins import openai
from scripted_model import ScriptedModel

import handraise
from handraise.livekit import Approvals

SPEECH_URL = os.environ.get("VOICE_AGENT_SPEECH_URL")


@function_tool
async def refund_order(order_id: str, dollars: float) -> str:
    """Refund an order."""
    print(f"REFUNDED {order_id} ${dollars:g}", flush=True)
    return f"I have refunded ${dollars:g} for order {order_id}."


def new_session() -> AgentSession[None]:
    model = os.environ.get("VOICE_AGENT_LLM") or ScriptedModel()
    if not SPEECH_URL:
        return AgentSession(llm=model, vad=None, turn_handling={"turn_detection": "manual"})
    return AgentSession(
        llm=model,
        stt=openai.STT(base_url=SPEECH_URL, api_key="unused", model="whisper-1", use_realtime=False),
        tts=openai.TTS(base_url=SPEECH_URL, api_key="unused", model="tts-1", voice="ljspeech", response_format="pcm"),
        turn_handling={"turn_detection": "vad"},
    )


# By default a worker refuses calls while its machine is busy, which a laptop often is.
server = AgentServer(host="127.0.0.1", port=0, load_fnc=lambda: 0, num_idle_processes=1, initialize_process_timeout=60)


@server.on("worker_started")
def report_to_the_watchdog() -> None:
    handraise.connect(agent_id="support").heartbeat()


@server.rtc_session(agent_name="support")
async def answer(ctx: JobContext) -> None:
    client = handraise.connect(agent_id="support")
    ctx.add_shutdown_callback(client.close)
    approvals = Approvals(client, ctx.room)
    refund = approvals.require(
        refund_order,
        question=lambda args: f"Refund ${args['dollars']:g} for order {args['order_id']}?",
        # A dispatch may set the deadline for its call.
        ttl_ms=json.loads(ctx.job.metadata or "{}").get("ttlMs", int(os.environ.get("VOICE_AGENT_TTL_MS", 120_000))),
        while_waiting="Thank you for holding. I am still waiting for my colleague.",
        speak_every_ms=int(os.environ.get("VOICE_AGENT_SPEAK_EVERY_MS", 6000)),
    )

    session = new_session()
    approvals.attend(session)
    await ctx.connect()
    await session.start(
        Agent(instructions="You answer a shop's phone, and can refund orders. Be brief.", tools=[refund]),
        room=ctx.room,
        room_options=room_io.RoomOptions(audio_input=bool(SPEECH_URL), audio_output=bool(SPEECH_URL)),
        record=False,
    )
    session.say("Hello. How can I help?")


if __name__ == "__main__":
    cli.run_app(server)
