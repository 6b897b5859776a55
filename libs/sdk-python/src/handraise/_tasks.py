from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Self, Unpack

from ._errors import Closed, HandraiseError
from ._outbox import Outbox
from ._records import Resume, Task, TaskStatus
from ._request import Request
from ._timeline import Timeline, failure

if TYPE_CHECKING:
    from ._agent import Agent
    from ._sync import SyncAgent

current_task: ContextVar["TaskRecorder | SyncTaskRecorder | None"] = ContextVar("handraise_task", default=None)


class TaskRecorder(Timeline):
    """One task and its timeline. `async with` starts the task, and ends it as succeeded or failed.

    Cancelling the block leaves the task open. A task that ends closes its open questions, so a process that exits at a
    pause should call `update("running")` and pass `task_id` in place of the block.
    """

    result: Any = None
    """Set it within the block, and it goes with the task's ending. Text or JSON of up to 64 KiB."""

    def __init__(
        self, agent: "Agent", id: str, title: str | None, session_id: str | None, lease_ms: int | None = None
    ) -> None:
        super().__init__(agent._link, Outbox(agent._link), id, agent.agent_id, session_id)
        self._owner = agent
        self._title = title
        self._unsent_lease_ms = lease_ms

    async def __aenter__(self) -> Self:
        await self.update("running")
        self._outer = current_task.get()
        current_task.set(self)
        return self

    async def __aexit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        current_task.set(self._outer)
        await self._end(error, self.result)

    async def ask(self, question: str, **request: Unpack[Request]) -> Resume:
        """Asks within this task, after the events before it, so that the reviewer sees what led to the question."""
        if self._unsent_lease_ms:
            await self.update("running")
        await self.flush()
        return await self._owner.ask(question, **self._within(request))

    async def update(self, status: TaskStatus, *, progress: float | None = None, result: Any = None) -> Task | None:
        await self.flush()
        task = await self._owner.update_task(
            self.id,
            status,
            title=self._title,
            progress=progress,
            session_id=self._session_id,
            lease_ms=self._unsent_lease_ms,
            result=result,
        )
        self._unsent_lease_ms = None
        return task

    async def flush(self) -> None:
        """Returns when every event so far is stored or has been reported to `on_error`. It waits through outages."""
        await self._outbox.flush()

    async def _end(self, error: BaseException | None, result: Any) -> None:
        try:
            # An agent that is told to stop has not failed, and its questions are to stay open.
            if self._link.closing or not (error is None or isinstance(error, Exception)):
                return
            if error:
                self._note("WorkerFailed", failure(error))
            await self._end_as("failed" if error else "succeeded", result)
        finally:
            self._owner._leases.release(self.id)

    async def _end_as(self, status: TaskStatus, result: Any) -> None:
        try:
            await self.update(status, result=result)
        except (HandraiseError, Closed) as refusal:
            # The work is done, and its result or error is worth more to the caller than ours.
            if getattr(refusal, "code", None) == "task_ended":
                return
            self._link.report(refusal)
            # A result that is refused must not leave the task running.
            if result is not None:
                await self._end_as(status, None)


class SyncTaskRecorder(Timeline):
    """A `TaskRecorder` whose calls block."""

    result: Any = None
    """Set it within the block, and it goes with the task's ending."""

    def __init__(self, task: TaskRecorder, agent: "SyncAgent") -> None:
        super().__init__(task._link, task._outbox, task.id, agent.agent_id, task._session_id)
        self._owner = agent
        self._task = task

    def __enter__(self) -> Self:
        self.update("running")
        self._outer = current_task.get()
        current_task.set(self)
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        current_task.set(self._outer)
        if not self._link.closing:
            self._owner._run(lambda _: self._task._end(error, self.result))

    def ask(self, question: str, **request: Unpack[Request]) -> Resume:
        return self._owner._run(lambda _: self._task.ask(question, **request))

    def update(self, status: TaskStatus, *, progress: float | None = None, result: Any = None) -> Task | None:
        return self._owner._run(lambda _: self._task.update(status, progress=progress, result=result))

    def flush(self) -> None:
        self._owner._run(lambda _: self._task.flush())
