import copy
import inspect
from collections.abc import Callable
from typing import Any, Unpack, overload

from agents import FunctionTool, ModelBehaviorError, RunContextWrapper
from agents.agent_tool_state import get_agent_tool_state_scope, peek_agent_tool_run_result
from agents.tool import maybe_invoke_function_tool_failure_error_function, set_function_tool_failure_error_function
from agents.tool_context import ToolContext

from .._attempt import Attempt
from .._errors import NotRun
from .._options import ApprovalOptions, is_waived
from .._paused import question_id
from .._permit import Permit, holding
from .._proposal import Proposal, Values, fault_of
from .._request import refuse_unknown
from ._arguments import ToolCall, model_of, read_object


@overload
def requires_approval(tool: FunctionTool, /, **options: Unpack[ApprovalOptions]) -> FunctionTool: ...
@overload
def requires_approval(**options: Unpack[ApprovalOptions]) -> Callable[[FunctionTool], FunctionTool]: ...
def requires_approval(tool: Any = None, /, **options: Unpack[ApprovalOptions]) -> Any:
    """A copy of the tool that runs only once a person has approved the call. Until then it interrupts the run.

    If the tool's `needs_approval` is a function, it picks the calls. A function in the options finds the run's context
    under `ctx`. The model hears of an edit only if the tool returns text and has no output schema. A call is known by
    its id, tool and arguments, so if your provider repeats call ids, the same call in a later run is refused as already
    run.
    """
    refuse_unknown(options, ApprovalOptions)
    if tool is None:
        return lambda later: requires_approval(later, **options)
    if not isinstance(tool, FunctionTool):
        raise TypeError("Only a function tool can require approval. Put @requires_approval above @function_tool.")
    if guard_of(tool):
        raise TypeError(f"{tool.name} requires approval already.")
    guard, guarded = Guard(tool, options), copy.copy(tool)
    guarded.needs_approval, guarded.on_invoke_tool = guard.must_wait, guard.invoke
    return guarded


def guard_of(tool: object) -> "Guard | None":
    owner = getattr(getattr(tool, "on_invoke_tool", None), "__self__", None)
    return owner if isinstance(owner, Guard) else None


def _is_paused_inside(ctx: ToolContext[Any]) -> bool:
    scope = get_agent_tool_state_scope(ctx)
    return ctx.tool_call is not None and peek_agent_tool_run_result(ctx.tool_call, scope_id=scope) is not None


class Guard:
    def __init__(self, tool: FunctionTool, options: ApprovalOptions) -> None:
        self.options = options
        self._tool = tool
        self._model = model_of(tool)
        # The SDK turns a tool's error into text for the model, and the report must know of it first.
        self._raising = set_function_tool_failure_error_function(copy.copy(tool), None)

    def question_id(self, call_id: str | None, written: Values) -> str:
        return question_id("openai-agents", self._tool.qualified_name, call_id, written)

    async def must_wait(self, ctx: RunContextWrapper[Any], written: Values, call_id: str) -> bool:
        try:
            call = ToolCall(self._tool, self._model, written, call_id, ctx)
        except ValueError:
            return False
        if await self._is_waived(call, ctx):
            return False
        asked = await Attempt(call, self.options, id=self.question_id(call_id, written)).ask()
        return asked.status != "approved"

    async def invoke(self, ctx: ToolContext[Any], text: str) -> Any:
        try:
            written = read_object(text)
            call = ToolCall(self._tool, self._model, written, ctx.tool_call_id, ctx)
        except ValueError as error:
            fault = ModelBehaviorError(f"Invalid JSON input for tool {self._tool.name}: {fault_of(error)}")
            return await self._as_the_sdk_would(ctx, fault)
        # A call that has paused was asked about, whatever its condition says now.
        has_paused = ctx.is_tool_approved(ctx.qualified_tool_name, ctx.tool_call_id)
        if not has_paused and await self._is_waived(call, ctx):
            return await self._tool.on_invoke_tool(ctx, text)

        attempt = Attempt(call, self.options, id=self.question_id(ctx.tool_call_id, written))
        permit = None
        try:
            async with attempt.approved() as permit:
                with holding(permit):
                    attempt.result = await self._raising.on_invoke_tool(ctx, call.approved_text)
        except Exception as error:
            if permit:
                return await self._as_the_sdk_would(ctx, error)
            if not isinstance(error, NotRun):
                raise
            # An agent that is a tool is invoked again after each pause of its own, and goes on from where it was.
            if error.execution and _is_paused_inside(ctx):
                return await self._tool.on_invoke_tool(ctx, text)
            return str(error)
        return self._noted(attempt.result, permit)

    async def _is_waived(self, call: Proposal, ctx: RunContextWrapper[Any]) -> bool:
        if not callable(own := self._tool.needs_approval):
            return is_waived(self.options, call)
        needed = own(ctx, call.arguments, call.call_id or "")
        return not (await needed if inspect.isawaitable(needed) else needed) or is_waived(self.options, call)

    async def _as_the_sdk_would(self, ctx: ToolContext[Any], error: Exception) -> str:
        text = await maybe_invoke_function_tool_failure_error_function(
            function_tool=self._tool, context=ctx, error=error
        )
        if text is None:
            raise error
        return text

    def _noted(self, result: Any, permit: Permit) -> Any:
        if permit.note and isinstance(result, str) and self._tool.output_json_schema is None:
            return f"{result}\n\n{permit.note}"
        return result
