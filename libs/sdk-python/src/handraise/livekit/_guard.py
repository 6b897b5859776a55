import asyncio
import contextlib
import dataclasses
import functools
import inspect
import uuid
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar, cast

from livekit.agents import Agent, AgentSession, RunContext, llm

from .. import _calls as calls
from .._errors import HandraiseError, NotRun
from .._json import operation_digest
from .._permit import Permit, holding
from .._proposal import Proposal
from .._records import Resume, TaskStatus
from .._redeeming import redeem, report
from .._request import Request, Routing, refuse_unknown
from ._approved_run import part_from_speech, run_to_its_end
from ._company import Company, reassure
from ._hang_up import CallOver
from ._not_run import not_run
from ._options import ApprovalOptions, Arguments
from ._outcome import see_outcome_told
from ._room_line import RoomLine
from ._takeover import Attended
from ._tool_call import AnyTool, ToolCall
from ._transcript import last_turns
from ._turns import shared_turns

Tool = TypeVar("Tool", bound=AnyTool)

DEFAULT_TTL_MS = 120_000
# How long after the deadline the agent gives up by itself, if handraise has not said that it has passed.
OVERDUE_S = 15
CONTEXT_PARAMETER = "handraise_run_context"
ASKING = (
    "A person must approve this first, and is being asked. It has not been done yet, and the result will follow. "
    "Tell the caller that you are checking with a colleague. Do not call the tool again."
)
EDITED = "A person changed the arguments before approving. These were used."


def guard(tool: Tool, options: ApprovalOptions, line_of: Callable[[AgentSession[Any]], RoomLine]) -> Tool:
    if not isinstance(tool, llm.FunctionTool | llm.RawFunctionTool):
        raise TypeError("Only a function tool can require approval. Put @requires_approval above @function_tool.")
    refuse_unknown(options, ApprovalOptions)
    if options.get("speak_every_ms", 1) <= 0:
        raise ValueError("speak_every_ms must be positive.")

    @functools.wraps(tool, updated=())
    async def guarded(*args: Any, **kwargs: Any) -> Any:
        ctx = kwargs.pop(CONTEXT_PARAMETER, None)
        if ctx is None:
            raise TypeError(f"{tool.info.name} requires approval, so only a session can call it.")
        call = ToolCall(tool, args, kwargs)
        if await _option(options.get("when"), call.arguments) is False:
            return await run_to_its_end(call)
        return await _GuardedCall(line_of(ctx.session), options, call, ctx).result()

    _take_run_context(guarded, inspect.signature(tool))
    # A session that closes waits for every tool that cannot be cancelled, and so would wait for the reviewer.
    info: Any = dataclasses.replace(tool.info, flags=tool.info.flags | llm.ToolFlag.CANCELLABLE)
    return type(tool)(guarded, info)


def _take_run_context(function: Any, signature: inspect.Signature) -> None:
    """The framework fills in a parameter of this type, and leaves it out of what the model sees."""
    extra = inspect.Parameter(CONTEXT_PARAMETER, inspect.Parameter.KEYWORD_ONLY, annotation=RunContext)
    parameters = [*signature.parameters.values(), extra]
    function.__signature__ = signature.replace(parameters=parameters)
    annotations = {each.name: each.annotation for each in parameters if each.annotation is not each.empty}
    function.__annotations__ = annotations
    # From Python 3.14 on, this is what a further wrapper copies.
    function.__annotate__ = lambda _format: dict(annotations)


async def _option(option: Any, arguments: Arguments) -> Any:
    value = option(arguments) if callable(option) else option
    return await value if inspect.isawaitable(value) else value


@dataclasses.dataclass
class _GuardedCall:
    line: RoomLine
    options: ApprovalOptions
    call: ToolCall
    ctx: RunContext[Any]

    def __post_init__(self) -> None:
        self._digest = operation_digest(self.call.tool.info.name, self.call.arguments)
        self._company = Company(self.ctx.session, self.line.link.report)
        self._key = str(uuid.uuid4())
        self._permit: Permit | None = None
        self._decision: Literal["succeeded", "denied"] | None = None

    async def result(self) -> Any:
        repeats = self.line.repeats
        if repeats.is_under_way(self._digest):
            return not_run("duplicate", repeats.earlier(self._digest))
        finish = repeats.begin(self._digest)
        try:
            # From here on the call runs in the background: the agent can talk, and being interrupted does not end it.
            await self.ctx.update(ASKING)
            self.line.takeover.attend(Attended(self.ctx.session))
            result = await self._run_if_approved()
            await self.line.takeover.handed_back()
            return result
        finally:
            self._company.hush()
            # A caller who has not yet heard of a decision may well ask again. Without one, asking again is right.
            if self._decision:
                repeats.decided(self._digest, self._decision)
            else:
                finish()
            see_outcome_told(self.ctx.session, self.call.tool.info.name, self.line.takeover, finish)

    async def _run_if_approved(self) -> Any:
        try:
            resume = await self._ask()
        except CallOver:
            return not_run("cancelled")
        except Exception as error:
            if isinstance(error, HandraiseError) and error.code == "already_claimed":
                return not_run("duplicate")
            self.line.link.report(error)
            return not_run("unavailable")
        if resume.outcome == "denied":
            self._decision = "denied"
        # A question that was denied, or that lost its room, has failed its task already.
        if resume.outcome in ("denied", "orphaned"):
            return not_run(resume.outcome, resume.reason)

        status: TaskStatus = "cancelled"
        try:
            if resume.outcome != "approved":
                return not_run(resume.outcome, resume.reason)
            status, result = await self._act(resume)
            return result
        finally:
            if resume.task_id == resume.intervention_id:
                self.line.link.send_in_background(calls.task(resume.intervention_id, status))

    async def _ask(self) -> Resume:
        options, session, name = self.options, self.ctx.session, self.call.tool.info.name
        arguments, turns = self.call.arguments, options.get("turns", 10)
        routing = cast(Routing, {k: v for k, v in options.items() if k in Routing.__annotations__ and v is not None})
        own_task = "task_id" not in routing
        # A task that the agent named goes on after a denial, as the call does.
        request: Request = {"priority": "high", "ttl_ms": DEFAULT_TTL_MS, "on_deny": "fail" if own_task else "continue"}
        request.update(cast(Request, routing))
        request["operation"] = {"name": name, "arguments": arguments, "call_id": self.ctx.function_call.call_id}

        speak, every_ms = options.get("while_waiting", reassure), options.get("speak_every_ms", 15_000)
        company = asyncio.create_task(self._company.keep(speak, every_ms))
        try:
            async with asyncio.timeout(request["ttl_ms"] / 1000 + OVERDUE_S):
                note = await _option(options.get("context"), arguments)
                said = last_turns(session.history, turns)
                if context := "\n\n".join(filter(None, [self.line.repeats.earlier(self._digest), note, said])):
                    request["context"] = context
                if view := await _option(options.get("view"), arguments):
                    request["view"] = view
                with shared_turns(self.line.link, session) as share:
                    question = await _option(options.get("question", f"Run {name}?"), arguments)
                    on_asked = share if turns > 0 else None
                    return await self.line.ask(
                        question, request, own_task=own_task, on_asked=on_asked, redeem=self._redeem_and_claim
                    )
        except TimeoutError as error:
            raise HandraiseError("unavailable", "handraise did not answer by the deadline.") from error
        finally:
            company.cancel()

    async def _act(self, resume: Resume) -> tuple[TaskStatus, Any]:
        patch, asked = resume.operation.patch if resume.operation else None, self.call.arguments
        try:
            if patch:
                self.call.apply(patch)
        except Exception as error:
            return "failed", not_run("invalid_edit", str(error))
        try:
            permit = self._permit or await self._redeem(resume, asked)
        except NotRun:
            return "cancelled", not_run("duplicate")
        except HandraiseError as error:
            self.line.link.report(error)
            return "failed", not_run("unavailable")
        try:
            part_from_speech(self.ctx, self.call)
            with self._reported(permit), holding(permit):
                result = self._after_handoff(await run_to_its_end(self.call))
        except llm.StopResponse:
            result = llm.ToolResult("Done.", reply_required=False)
        except Exception as error:
            self.line.link.report(error)
            # As in the framework, only a ToolError's words are meant for the model.
            return "failed", not_run("failed", error.message if isinstance(error, llm.ToolError) else None)
        if not isinstance(result, llm.ToolResult):
            # An empty result gets no reply, which would leave the caller in silence.
            result = llm.ToolResult("Done." if result is None else result)
        if patch:
            edit = {"note": EDITED, "arguments": self.call.arguments, "result": result.output}
            result = dataclasses.replace(result, output=edit)
        self._decision = "succeeded"
        return "succeeded", result

    async def _redeem_and_claim(self, resume: Resume, claim: str) -> bool:
        # An edit must be checked first. After any trouble here, the two steps are taken one by one and name the cause.
        if not (resume.operation and resume.operation.patch):
            with contextlib.suppress(HandraiseError, NotRun):
                self._permit = await self._redeem(resume, self.call.arguments, claim)
        return self._permit is not None

    async def _redeem(self, resume: Resume, asked: Arguments, claim: str | None = None) -> Permit | None:
        # The tool has taken the edit already.
        call = Proposal(self.call.tool.info.name, self.call.arguments, dict)
        try:
            return await redeem(self.line.link, resume, call, asked, self._key, claim=claim)
        except HandraiseError as error:
            # A handraise from before receipts has no such route. The line's claim holds there too.
            if error.code == "not_found":
                return None
            raise

    @contextlib.contextmanager
    def _reported(self, permit: Permit | None) -> Iterator[None]:
        failure = None
        try:
            yield
        except BaseException as error:
            failure = None if isinstance(error, llm.StopResponse) else error
            raise
        finally:
            if permit:
                self.line.link.finish_before_close(report(self.line.link, permit, failure))

    def _after_handoff(self, result: Any) -> Any:
        """The framework hands over only after a call that did not run in the background."""
        parts = result if isinstance(result, tuple | list) else [result]
        successor = next((part for part in parts if isinstance(part, Agent)), None)
        if successor is None:
            return result
        self.ctx.session.update_agent(successor)
        rest = [part for part in parts if part is not successor]
        return rest[0] if len(rest) == 1 else rest or None
