import asyncio
import copy
from typing import Any, cast

from livekit.agents import RunContext, llm

from ._tool_call import ToolCall


def part_from_speech(ctx: RunContext[Any], call: ToolCall) -> None:
    """The call's speech said that a person is being asked, and callers speak over that.

    With an interrupted speech, the tool's `disallow_interruptions` raises and its filler is mute. With one that allows
    interruptions, the model may call a refund under way cancelled.
    """
    speech = ctx._speech_handle = copy.copy(ctx.speech_handle)
    speech._interrupt_fut = asyncio.Future()
    speech.allow_interruptions = llm.ToolFlag.CANCELLABLE in call.tool.info.flags


async def run_to_its_end(call: ToolCall) -> Any:
    if llm.ToolFlag.CANCELLABLE in call.tool.info.flags:
        return await call.run()
    # Only the wait was made cancellable. A tool that was not runs to its end, and the model hears that it did.
    running = asyncio.create_task(call.run())
    while not running.done():
        try:
            await asyncio.wait([running])
        except asyncio.CancelledError:
            cast("asyncio.Task[Any]", asyncio.current_task()).uncancel()
    return running.result()
