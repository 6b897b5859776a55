import asyncio
import json
import os

from livekit import rtc
from livekit.agents import Agent, AgentSession, function_tool
from scripted_model import ScriptedModel

import handraise
from handraise.livekit import Approvals

scene = json.loads(os.environ["SCENE"])


class Appender(ScriptedModel):
    def tool_call_for(self, text):
        return "append", {"line": text}


@function_tool
async def append(line: str):
    with open(scene["file"], "a") as file:
        print(line, file=file)


async def main():
    room = rtc.Room()
    await room.connect(os.environ["LIVEKIT_URL"], os.environ["ROOM_TOKEN"])
    async with handraise.connect() as client:
        tool = Approvals(client, room).require(append, ttl_ms=scene.get("ttlMs"))
        session = AgentSession(llm=Appender(), vad=None, turn_handling={"turn_detection": "manual"})
        await session.start(Agent(instructions="", tools=[tool]), record=False)
        for line in scene["lines"]:
            await session.generate_reply(user_input=line)

        outcomes = []
        while len(outcomes) < len(scene["lines"]):
            await asyncio.sleep(0.02)
            outputs = [item for item in session.history.items if item.type == "function_call_output"]
            outcomes = [item.output for item in outputs if item.call_id.endswith("_final")]
        print(outcomes, flush=True)
    os._exit(0)


asyncio.run(main())
