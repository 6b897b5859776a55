import ast
import asyncio
import json
import os
import sys
from pathlib import Path

from livekit import api, rtc
from livekit.agents import Agent, AgentSession, room_io
from stack import eventually

from handraise.livekit import Approvals

sys.path.append(str(Path(__file__).parents[3] / "examples/python"))
from scripted_model import ScriptedModel


class ObedientModel(ScriptedModel):
    """Calls the tool that the caller names, as in `refund {"dollars": 5}`."""

    def tool_call_for(self, text):
        name, _, arguments = text.partition(" ")
        return arguments.startswith("{") and (name, json.loads(arguments))

    def tell(self, result):
        return f"The result: {result}"


class Call:
    """A real room with a caller and an agent's session in it."""

    def __init__(self, client, operator):
        self.client = client
        self.operator = operator
        self.heard = []
        self._rooms = []
        self._reading = set()
        self.session = None

    async def join(self, identity, kind="standard", hidden=False):
        grants = api.VideoGrants(room=self.client.agent_id, room_join=True, hidden=hidden, can_update_own_metadata=True)
        token = api.AccessToken().with_identity(identity).with_kind(kind).with_grants(grants)
        self._rooms.append(room := rtc.Room())
        await room.connect(os.environ["LIVEKIT_URL"], token.to_jwt())
        return room

    async def start(self, check_every_ms=3_600_000):
        """By default the API is not read while waiting, so only a packet can bring a decision."""
        self.caller = await self.join("caller", "sip")
        self.caller.register_text_stream_handler("lk.transcription", self._listen)
        self.room = await self.join("agent", "agent")
        self.approvals = Approvals(self.client, self.room, check_every_ms=check_every_ms)
        return self

    async def answer(self, *tools, agent=None, **options):
        self.session = AgentSession(llm=ObedientModel(), vad=None, turn_handling={"turn_detection": "manual"})
        await self.session.start(
            agent or Agent(instructions="", tools=list(tools)),
            room=self.room,
            room_options=room_io.RoomOptions(audio_input=False, audio_output=False, **options),
            record=False,
        )
        self.session.say("Hello.")
        await self.hears("Hello.")

    async def say(self, text):
        await self.caller.local_participant.send_text(text, topic="lk.chat")

    async def asks_for(self, tool, **arguments):
        """Returns the question that this raises."""
        await self.say(f"{tool} {json.dumps(arguments)}")
        [asked] = await eventually(lambda: self.operator.open_for(self.client.agent_id))
        await self.hears("Let me check")
        return asked

    async def hears(self, words):
        """The first line with these words that was not returned before."""
        line = await eventually(lambda: next((line for line in self.heard if words in line), None))
        self.heard.remove(line)
        return line

    async def result(self):
        """What the model got from the tool, as it read it out to the caller."""
        text = (await self.hears("The result: ")).removeprefix("The result: ")
        return ast.literal_eval(text) if text.startswith("{") else text

    async def end(self):
        if self.session:
            await self.session.aclose()
        await asyncio.gather(*(room.disconnect() for room in self._rooms))

    def _listen(self, reader, _identity):
        async def read():
            self.heard.append(await reader.read_all())

        self._reading.add(asyncio.create_task(read()))
