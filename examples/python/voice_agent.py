"""A support agent whose refunds need a person's approval. It reads and writes the room's chat. See docs/livekit.md."""

import os

from livekit.agents import Agent, AgentServer, AgentSession, JobContext, cli, function_tool, room_io
from scripted_model import ScriptedModel

import handraise
from handraise.livekit import Approvals, requires_approval


class Support(Agent):
    @requires_approval(
        question=lambda args: f"Refund ${args['dollars']:g} for order {args['order_id']}?",
        while_waiting="Thank you for holding. I am still waiting for my colleague.",
    )
    @function_tool
    async def refund_order(self, order_id: str, dollars: float) -> str:
        """Refund an order."""
        return f"Refunded ${dollars:g} for order {order_id}."


# By default a worker refuses calls while its machine is busy, which a laptop often is.
server = AgentServer(host="127.0.0.1", port=0, load_fnc=lambda: 0, num_idle_processes=1, initialize_process_timeout=60)


@server.on("worker_started")
def report_to_the_watchdog() -> None:
    handraise.connect(agent_id="support").heartbeat()


@server.rtc_session(agent_name="support")
async def answer(ctx: JobContext) -> None:
    client = handraise.connect(agent_id="support")
    ctx.add_shutdown_callback(client.close)
    Approvals(client, ctx.room)

    model = os.environ.get("VOICE_AGENT_LLM") or ScriptedModel()
    session = AgentSession[None](llm=model, vad=None, turn_handling={"turn_detection": "manual"})
    await ctx.connect()
    await session.start(
        Support(instructions="You answer a shop's phone, and can refund orders. Be brief."),
        room=ctx.room,
        room_options=room_io.RoomOptions(audio_input=False, audio_output=False),
        record=False,
    )
    session.say("Hello. How can I help?")


if __name__ == "__main__":
    cli.run_app(server)
