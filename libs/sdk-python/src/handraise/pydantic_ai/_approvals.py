from typing import Any, Unpack

from pydantic_ai import DeferredToolRequests, DeferredToolResults, RunContext, ToolDenied
from pydantic_ai.capabilities import AbstractCapability
from pydantic_ai.toolsets import AbstractToolset

from .._line import AnyAgent, blocking_line
from .._options import ApprovalOptions
from .._paused import decisions
from .._request import refuse_unknown
from ._toolset import MARK, RedeemingToolset


class Approvals(AbstractCapability[Any]):
    """A capability. Each call that needs approval becomes a question, and runs only once that is redeemed.

    The run ends with `DeferredToolRequests` while a question is open. With `pause=False` it waits instead.

    Pydantic AI picks the calls, by `requires_approval=True`, `ApprovalRequired` or a toolset's `approval_required()`.
    Results of external calls are yours to add to the decided `calls`. A function in the options finds the `RunContext`
    under `ctx`.
    """

    def __init__(self, *, pause: bool = True, **options: Unpack[ApprovalOptions]) -> None:
        refuse_unknown(options, ApprovalOptions)
        if "when" in options:
            raise TypeError("Pydantic AI picks the calls: use requires_approval=True, or raise ApprovalRequired.")
        self._options = options
        self._pause = pause

    @classmethod
    def get_serialization_name(cls) -> None:
        return None

    def get_wrapper_toolset(self, toolset: AbstractToolset[Any]) -> AbstractToolset[Any]:
        return RedeemingToolset(toolset, self._options, self._pause)

    async def handle_deferred_tool_calls(
        self, ctx: RunContext[Any], *, requests: DeferredToolRequests
    ) -> DeferredToolResults | None:
        """Sends each new call on to the toolset, which asks."""
        own = {call.tool_call_id: requests.metadata.get(call.tool_call_id, {}) for call in requests.approvals}
        new = {id: metadata for id, metadata in own.items() if not metadata.get(MARK)}
        return DeferredToolResults(approvals=dict.fromkeys(new, True), metadata=new) if new else None

    async def await_decisions(self, requests: DeferredToolRequests) -> DeferredToolResults:
        """Waits until the paused calls are decided, and returns the `deferred_tool_results` that resume the run."""
        return await _results(self._options.get("agent"), requests)

    def wait_for_decisions(self, requests: DeferredToolRequests) -> DeferredToolResults:
        """`await_decisions` for `run_sync`."""
        with blocking_line(self._options.get("agent")) as blocking:
            return blocking._run(lambda agent: _results(agent, requests))


async def _results(agent: AnyAgent, requests: DeferredToolRequests) -> DeferredToolResults:
    own = {call.tool_call_id: requests.metadata.get(call.tool_call_id, {}) for call in requests.approvals}
    # An agent that lacks the capability would take the answer below for an approval.
    if any(MARK not in metadata for metadata in own.values()):
        raise ValueError("A call was not asked in handraise. Give the agent capabilities=[approvals].")
    refusals = await decisions(agent, filter(None, (metadata[MARK] for metadata in own.values())))
    results = DeferredToolResults(metadata=own)
    for call_id, metadata in own.items():
        refusal = refusals.get(metadata[MARK])
        results.approvals[call_id] = ToolDenied(str(refusal)) if refusal else True
    return results
