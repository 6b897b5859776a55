import asyncio
import json
import math
import time
from typing import Any

import jwt

from .. import _calls as calls
from .._errors import Closed, HandraiseError
from .._link import Link

# How long a revoked key may still be trusted.
MAX_AGE_S = 60
# Anybody in the room can name an unknown key, which must not make us flood the gateway.
MIN_AGE_S = 1


class Verifier:
    """Checks signatures against handraise's keys, which it gets over the agent's own connection."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._fetched_at = -math.inf
        self._keys: asyncio.Task[dict[str, jwt.PyJWK]]

    def prepare(self) -> None:
        """Gets the keys ahead of time, so that a packet need not wait for them."""
        self._refresh(MAX_AGE_S / 2)

    async def open(self, packet: bytes, typ: str | None = None) -> Any:
        """The payload of a compact JWS, or None unless handraise signed it as this `typ`. A resume has none."""
        try:
            header = jwt.get_unverified_header(packet)
            # The same keys sign receipts, which say so.
            if header.get("typ") != typ:
                return None
            for max_age in (MAX_AGE_S, MIN_AGE_S):
                self._refresh(max_age)
                if key := (await asyncio.shield(self._keys)).get(header.get("kid", "")):
                    return json.loads(jwt.PyJWS().decode(packet, key.key, algorithms=["EdDSA"]))
        except (jwt.PyJWTError, ValueError, RecursionError):
            pass
        return None

    def _refresh(self, max_age: float) -> None:
        if time.monotonic() - self._fetched_at >= max_age:
            self._fetched_at = time.monotonic()
            self._keys = asyncio.create_task(self._fetch())

    async def _fetch(self) -> dict[str, jwt.PyJWK]:
        try:
            answer = await self._link.during(self._link.once(calls.KEYS))
        except (HandraiseError, Closed):
            return {}
        return {key["kid"]: jwt.PyJWK(key) for key in answer["keys"]}
