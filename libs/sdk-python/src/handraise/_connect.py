import os
from collections.abc import Callable
from typing import TypedDict, Unpack

from ._agent import Agent
from ._discovery import find_gateway
from ._errors import HandraiseError
from ._link import Link, Reporting
from ._request import refuse_unknown
from ._sync import SyncAgent


class ConnectOptions(TypedDict, total=False):
    agent_id: str | None
    """The default is the token's agent."""
    namespace: str | None
    url: str | None
    token: str | None
    data: str | os.PathLike[str] | None
    """The data directory of `handraise up`, if it is not the nearest `.handraise`."""
    on_retry: Callable[[HandraiseError], object] | None
    """Hears of each failed attempt that will be repeated. By default the first of a row is logged."""
    on_error: Callable[[Exception], object] | None
    """Hears of failures that have no caller to be raised at. By default they are logged."""


def connect(**options: Unpack[ConnectOptions]) -> Agent:
    """Finds handraise, and sends nothing yet. Use it with `async with`, or call `close` when you are done.

    Outages and background failures go to the logger `handraise`, or to `on_retry` and `on_error`.
    """
    refuse_unknown(options, ConnectOptions)
    gateway = find_gateway(options.get("url"), options.get("token"), options.get("namespace"), options.get("data"))
    return Agent(Link(gateway, Reporting(options.get("on_retry"), options.get("on_error"))), options.get("agent_id"))


def connect_sync(**options: Unpack[ConnectOptions]) -> SyncAgent:
    """`connect` for code that is not async."""
    return SyncAgent(connect(**options))
