import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, Unpack, overload

from langchain_core.tools import BaseTool
from langgraph.errors import GraphInterrupt

from .._attempt import Undecided
from .._errors import NotRun
from .._link import log
from .._options import ApprovalOptions
from .._permit import holding
from .._request import refuse_unknown
from ._call import ToolCall
from ._siblings import await_siblings, under_way, wait_for_siblings

Tool = TypeVar("Tool", bound=BaseTool)

_running: ContextVar[ToolCall] = ContextVar("handraise_tool_call")


@overload
def requires_approval(tool: Tool, /, **options: Unpack[ApprovalOptions]) -> Tool: ...
@overload
def requires_approval(**options: Unpack[ApprovalOptions]) -> Callable[[Tool], Tool]: ...
def requires_approval(tool: Any = None, /, **options: Unpack[ApprovalOptions]) -> Any:
    """A copy of the tool that runs only once a person has approved the call. Until then it pauses the graph.

    It takes the place of `HumanInTheLoopMiddleware` for that tool, and holds in a `ToolNode`, your own node, a subgraph
    or a `@task`. Without a checkpointer the tool waits where it is. Injected arguments are not shown.

    When LangGraph runs a paused node again, a guarded call that has run returns its result from your checkpointer. A
    call that failed and is retried needs a new approval, and so does a guarded tool that itself pauses halfway.
    """
    refuse_unknown(options, ApprovalOptions)
    if tool is None:
        return lambda later: requires_approval(later, **options)
    if not isinstance(tool, BaseTool):
        raise TypeError("Only a tool can require approval. Put @requires_approval above @tool.")
    for name in ("invoke", "ainvoke", "run", "arun"):
        if (module := getattr(tool, name).__module__) == __name__:
            raise TypeError(f"{tool.name} requires approval already.")
        if not module.startswith("langchain_core."):
            raise TypeError(f"{tool.name} has its own {name}, which could go around the approval. Call it in a @tool.")
    guarded = tool.model_copy()
    object.__setattr__(guarded, "__class__", _guarded_class(type(tool), options))
    return guarded


def _guarded_class(base: Any, options: ApprovalOptions) -> type:
    """`run` knows the call's id, and `_run` the validated values. All else, injection too, stays the tool's own."""

    def run(self: BaseTool, tool_input: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            with _entered(ToolCall(self, options, tool_input, kwargs.get("tool_call_id"))) as call:
                output = call.noted(base.run(self, tool_input, *args, **kwargs))
                if call.place and call.permit:
                    with _keeping():
                        call.place.write(output=output)
                return output
        except GraphInterrupt:
            # Within another guarded tool it would wait for that one.
            if _running.get(None) is None:
                wait_for_siblings()
            raise

    async def arun(self: BaseTool, tool_input: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            with _entered(ToolCall(self, options, tool_input, kwargs.get("tool_call_id"))) as call:
                output = call.noted(await base.arun(self, tool_input, *args, **kwargs))
                if call.place and call.permit:
                    with _keeping():
                        await call.place.awrite(output=output)
                return output
        except GraphInterrupt:
            if _running.get(None) is None:
                await await_siblings()
            raise

    @functools.wraps(base._run)
    def _run(self: BaseTool, *args: Any, **kwargs: Any) -> Any:
        (call := _running.get()).propose(args, kwargs, base._run)
        return _run_if_approved(call, _as_instance_of(base, self)._run)

    # LangChain reads from this signature what to pass.
    signed = base._run if base._arun is BaseTool._arun else base._arun

    @functools.wraps(signed)
    async def _arun(self: BaseTool, *args: Any, **kwargs: Any) -> Any:
        (call := _running.get()).propose(args, kwargs, signed)
        return await _arun_if_approved(call, _as_instance_of(base, self)._arun)

    methods = {"run": run, "arun": arun, "_run": _run, "_arun": _arun}
    return type(base.__name__, (base,), {**methods, "__module__": base.__module__})


def _as_instance_of(base: Any, tool: BaseTool) -> Any:
    """It shares the tool's state. An `_arun` that calls `_run` must not meet the guard a second time."""
    twin = object.__new__(base)
    for slot in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__"):
        object.__setattr__(twin, slot, getattr(tool, slot))
    return twin


@contextlib.contextmanager
def _entered(call: ToolCall) -> Iterator[ToolCall]:
    token = _running.set(call)
    try:
        with under_way():
            yield call
    finally:
        _running.reset(token)


@contextlib.contextmanager
def _keeping() -> Iterator[None]:
    try:
        yield
    except Exception:
        log.exception("A tool has run, but the checkpointer did not take its result.")


def _has_failed(refusal: NotRun) -> bool:
    """A call that is made again after it failed, as by a retry, is a new question."""
    return refusal.execution is not None and refusal.execution.status == "failed"


def _run_if_approved(call: ToolCall, run: Callable[..., Any]) -> Any:
    while True:
        kept = place.read() if (place := call.advance()) else None
        if kept and "output" in kept:
            return call.returning(kept["output"])
        if call.is_waived(kept):
            return call.run(run, None)
        attempt = call.attempt()
        try:
            with attempt.approved_sync() as permit, holding(permit):
                attempt.result = call.run(run, permit)
            return attempt.result
        except Undecided as undecided:
            if place and kept is None and "when" in call.options:
                place.write(asked=True)
            raise call.pause(undecided) from None
        except NotRun as refusal:
            if call.permit:
                raise
            if not _has_failed(refusal):
                return call.refused(refusal)


async def _arun_if_approved(call: ToolCall, run: Callable[..., Any]) -> Any:
    while True:
        kept = await place.aread() if (place := call.advance()) else None
        if kept and "output" in kept:
            return call.returning(kept["output"])
        if call.is_waived(kept):
            return await call.run(run, None)
        attempt = call.attempt()
        try:
            async with attempt.approved() as permit:
                with holding(permit):
                    attempt.result = await call.run(run, permit)
            return attempt.result
        except Undecided as undecided:
            if place and kept is None and "when" in call.options:
                await place.awrite(asked=True)
            raise call.pause(undecided) from None
        except NotRun as refusal:
            if call.permit:
                raise
            if not _has_failed(refusal):
                return call.refused(refusal)
