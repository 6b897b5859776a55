import asyncio
import atexit
import functools
import inspect
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from ._agent import Agent
from ._errors import Closed
from ._link import CLOSED
from ._loop_thread import LoopThread
from ._resumes import ResumeHandler
from ._tasks import SyncTaskRecorder

P = ParamSpec("P")
T = TypeVar("T")


def _blocking(
    method: Callable[Concatenate[Agent, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate["SyncAgent", P], T]:
    @functools.wraps(method)
    def call(self: "SyncAgent", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._open_thread().run(method(self._agent, *args, **kwargs))

    return call


class SyncAgent:
    """An `Agent` whose calls block. Get one from `connect_sync`. Any number of threads may share it."""

    def __init__(self, agent: Agent) -> None:
        self.agent_id = agent.agent_id
        self.heartbeat = agent.heartbeat
        self._agent = agent
        self._thread: LoopThread | None = LoopThread("handraise")
        # A script that just ends must not lose its last acknowledgement.
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    ask = _blocking(Agent.ask)
    confirm = _blocking(Agent.confirm)
    choose = _blocking(Agent.choose)
    input = _blocking(Agent.input)
    form = _blocking(Agent.form)
    inform = _blocking(Agent.inform)
    request = _blocking(Agent.request)
    wait = _blocking(Agent.wait)
    get = _blocking(Agent.get)
    cancel = _blocking(Agent.cancel)
    acknowledge = _blocking(Agent.acknowledge)
    redeem = _blocking(Agent.redeem)
    report = _blocking(Agent.report)
    update_task = _blocking(Agent.update_task)

    def task(
        self, id: str, *, title: str | None = None, session_id: str | None = None, lease_ms: int | None = None
    ) -> SyncTaskRecorder:
        """A task's timeline. It sends nothing yet."""

        async def on_its_loop(agent: Agent) -> SyncTaskRecorder:
            return SyncTaskRecorder(agent.task(id, title=title, session_id=session_id, lease_ms=lease_ms), self)

        return self._run(on_its_loop)

    def on_resume(self, handler: ResumeHandler) -> Callable[[], object]:
        """As `Agent.on_resume`. The handler runs on another thread, where it may block and may use this agent."""
        if inspect.iscoroutinefunction(handler):
            raise TypeError("An async handler needs connect, not connect_sync.")

        async def serve() -> None:
            stop = self._agent.on_resume(lambda resume: asyncio.to_thread(handler, resume))
            try:
                await asyncio.Event().wait()
            finally:
                stop()

        return self._open_thread().start(serve()).cancel

    def close(self) -> None:
        """Ends all waits, and gives acknowledgements up to 5 s to get through. Open questions stay open."""
        thread, self._thread = self._thread, None
        if thread:
            atexit.unregister(self.close)
            thread.run(self._agent.close())
            thread.end()

    def _run(self, work: Callable[[Agent], Coroutine[Any, Any, T]]) -> T:
        return self._open_thread().run(work(self._agent))

    def _open_thread(self) -> LoopThread:
        if self._thread is None:
            raise Closed(CLOSED)
        return self._thread
