import asyncio
import contextlib
import multiprocessing
import os
import secrets
import signal
import socket
import sys
import threading
from concurrent import futures
from types import FrameType, TracebackType
from typing import Any

from . import _calls as calls
from ._errors import HandraiseError
from ._link import Link
from ._loop_thread import LoopThread

# The gateway takes 4,096 UTF-16 units, and a character can be two.
MAX_MESSAGE_CHARS = 2048
# How long a process that is ending waits for its last report to be stored.
LAST_WORDS_S = 2
# LiveKit loads the agent's file again in these. Heartbeats from there would hide a frozen worker.
LIVEKIT_CHILDREN = ("job_proc", "agents_inference_process")


class Heartbeats:
    """A worker's reports to the watchdog. One that could not be stored goes to the connection's `on_error`.

    They have their own thread and connection, so that a signal handler and a dying process can still send one.
    """

    def __init__(
        self, link: Link, worker_id: str | None, interval_ms: int, instance: str | None, watch_process: bool
    ) -> None:
        if not worker_id:
            raise ValueError("To send heartbeats, give connect the worker's id as agent_id.")
        if not 10 <= interval_ms <= 86_400_000:
            raise ValueError("interval_ms must be from 10 ms to a day.")
        self._worker_id = worker_id
        self._instance = instance or f"{socket.gethostname()[:100]}:{os.getpid()}:{secrets.token_hex(3)}"
        self._pid = os.getpid()
        self._ended = multiprocessing.current_process().name in LIVEKIT_CHILDREN
        if self._ended:
            return
        try:
            watched = asyncio.get_running_loop()
        except RuntimeError:
            watched = None
        self._link = Link(link.gateway, link.reporting)
        self._thread = LoopThread("handraise-heartbeats")
        self._beating = self._thread.start(self._beat(interval_ms / 1000, watched))
        if watch_process:
            self._report_signals()
            self._report_crashes()

    def error(self, error: object) -> None:
        """Reports an error, and returns at once. The heartbeats go on."""
        if self._live:
            text = f"{type(error).__name__}: {error}" if isinstance(error, BaseException) else str(error)
            self._thread.start(self._send_soon("error", text))

    def stop(self, message: str | None = None) -> None:
        """Ends the heartbeats and says so. It is still healed, unless an operator has paused it. Blocks up to 2 s."""
        if self._live:
            self._beating.cancel()
            self._thread.start(self._send_soon("stopped", message))
            self.close()

    def close(self) -> None:
        """Ends the heartbeats without a word, so that the worker is healed unless they start again."""
        if self._live:
            self._ended = True
            self._beating.cancel()
            closing = self._thread.start(self._link.close())
            closing.add_done_callback(lambda _: self._thread.end())
            futures.wait([closing], LAST_WORDS_S)

    @property
    def _live(self) -> bool:
        # A forked child inherits the handlers, but it is not the worker.
        return not self._ended and os.getpid() == self._pid

    def _call(self, event: str, text: str | None = None) -> calls.Call:
        return calls.heartbeat(self._worker_id, event, self._instance, text and text[:MAX_MESSAGE_CHARS])

    async def _send_soon(self, event: str, text: str | None) -> None:
        self._link.finish_before_close(self._link.persist(self._call(event, text), LAST_WORDS_S))

    async def _beat(self, interval_s: float, watched: asyncio.AbstractEventLoop | None) -> None:
        event = "started"
        while True:
            try:
                await self._link.persist(self._call(event))
            except HandraiseError as error:
                self._link.report(error)
            event = "heartbeat"
            await asyncio.sleep(interval_s)
            if watched:
                await _a_turn_of(watched)

    def _report_signals(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        before: dict[int, Any] = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}

        def on_signal(number: int, frame: FrameType | None) -> None:
            self.stop(f"It received {signal.Signals(number).name}.")
            if callable(before[number]):
                before[number](number, frame)
            else:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)

        for number, handler in before.items():
            if handler not in (signal.SIG_IGN, None):
                signal.signal(number, on_signal)

    def _report_crashes(self) -> None:
        before = sys.excepthook

        def on_crash(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
            before(kind, error, trace)
            self.error(error)
            self.close()

        sys.excepthook = on_crash


async def _a_turn_of(loop: asyncio.AbstractEventLoop) -> None:
    """A worker whose loop is stuck or closed answers no calls, so it must fall silent too."""
    turned: futures.Future[None] = futures.Future()
    turned.set_running_or_notify_cancel()
    with contextlib.suppress(RuntimeError):
        loop.call_soon_threadsafe(turned.set_result, None)
    await asyncio.wrap_future(turned)
