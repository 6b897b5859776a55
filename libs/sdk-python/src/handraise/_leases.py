import asyncio
import contextlib
import time

from . import _calls as calls
from ._errors import HandraiseError
from ._link import Link

# Long enough for a call that no replica answers to be queued.
SHORTEST_ATTEMPT_S = 5


class Leases:
    """Renews the leases of an agent's tasks, for as long as its event loop turns and it is connected."""

    def __init__(self, link: Link, agent_id: str | None) -> None:
        self._link = link
        self._agent_id = agent_id
        self._held: dict[str, asyncio.Task[None]] = {}

    def hold(self, task_id: str, lease_ms: int) -> None:
        async def renew() -> None:
            await self._link.during(self._renew(task_id, lease_ms))

        self.release(task_id)
        self._held[task_id] = self._link.finish_before_close(renew())

    def release(self, task_id: str) -> None:
        if renewing := self._held.pop(task_id, None):
            renewing.cancel()

    async def _renew(self, task_id: str, lease_ms: int) -> None:
        every_s = lease_ms / 3000
        # It names the lease again, since it may overtake a first update that waits in a queue.
        call = calls.task(task_id, "running", agentId=self._agent_id, leaseMs=lease_ms)
        begun = time.monotonic()
        try:
            while True:
                await asyncio.sleep(begun + every_s - time.monotonic())
                begun = time.monotonic()
                # A connection that hangs must not use up the lease.
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(max(every_s, SHORTEST_ATTEMPT_S)):
                        await self._link.persist(call)
        except HandraiseError as error:
            self._held.pop(task_id, None)
            # A denial or an operator may end a task at any time. Only one that has lost its lease has a reason.
            if error.code != "task_ended" or error.details.get("task", {}).get("reason"):
                raise
