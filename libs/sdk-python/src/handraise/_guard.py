import contextlib
import functools
import inspect
from collections.abc import AsyncGenerator, Callable, Collection, Generator
from typing import Any, TypeVar, Unpack, overload

from ._attempt import Attempt
from ._bound_call import BoundCall
from ._options import ApprovalOptions, is_waived
from ._permit import holding
from ._proposal import Values
from ._request import refuse_unknown
from ._shown import fingerprint

MAX_OWNER_CHARS = 500

Function = TypeVar("Function", bound=Callable[..., Any])
Start = Callable[..., tuple[BoundCall, Attempt | None]]


class GuardOptions(ApprovalOptions, total=False):
    name: str
    """The operation's name, which policies match. The default is the function's."""
    id: str | Callable[[Values], str]
    """With an id, the call runs at most once however often it is made."""
    again: bool
    """If the id's question ended with no decision, asks anew."""
    ignore: Collection[str]
    """Parameters that are passed on as they are, unseen, such as a connection. A method's `self` is one of them."""
    withdraw_on_cancel: bool


@overload
def guard(function: Function, /, **options: Unpack[GuardOptions]) -> Function: ...
@overload
def guard(**options: Unpack[GuardOptions]) -> Callable[[Function], Function]: ...
def guard(function: Any = None, /, **options: Unpack[GuardOptions]) -> Any:
    """Makes each call wait for a person, and run once with the approved arguments. Otherwise it raises `NotRun`.

    It takes plain and async functions, methods and generators, and a generator asks at its first step. If handraise is
    down for 30 s when the call asks or redeems, it raises `HandraiseError` and runs nothing.

    The reviewer sees every argument, defaults included. A `SecretStr` shows stars and keeps any policy from approving,
    an integer beyond 2^53 shows as text, and bytes show as `base64:…`. The function gets deep copies that were made
    when it asked. A method's object is shown by its `repr`, unless you give an `id`, or a function for `question` or
    `context` in which you name it. A restarted process joins the question only if that `repr` is the same.

    An edit arrives with the types of the values that it replaces, checked against the type hints. One that does not
    fit, or that a validator would change, is `invalid_edit`, as is any edit beside a Pydantic older than 2.11.
    """
    refuse_unknown(options, GuardOptions)
    if function is None:
        return lambda later: guard(later, **options)
    if isinstance(function, staticmethod | classmethod):
        return type(function)(guard(function.__func__, **options))
    if not callable(function) or isinstance(function, type):
        raise TypeError(f"guard takes a function, and not {type(function).__name__}. Put it below other decorators.")

    start = _starter(function, options)
    kinds = (function, type(function).__call__)
    for is_kind, wrap in WRAPPERS:
        if any(map(is_kind, kinds)):
            return functools.wraps(function)(wrap(start))
    return functools.wraps(function)(_blocking(start))


def _starter(function: Callable[..., Any], options: GuardOptions) -> Start:
    signature = inspect.signature(function)
    name = options.get("name") or getattr(function, "__name__", "<lambda>")
    if name == "<lambda>":
        raise TypeError("This function has no name, so give guard a name=.")
    ignore = set(options.get("ignore", ()))
    if unknown := sorted(ignore - signature.parameters.keys()):
        raise TypeError(f"ignore: {name} has no parameter {unknown[0]!r}.")
    owner = set(list(signature.parameters)[:1]) & {"self", "cls"}
    ignore |= owner
    is_named = "id" in options or callable(options.get("question")) or callable(options.get("context"))

    def start(args: tuple[Any, ...], kwargs: Values) -> tuple[BoundCall, Attempt | None]:
        call = BoundCall(function, name, signature.bind(*args, **kwargs), ignore)
        if is_waived(options, call):
            return call, None
        call.freeze()
        call.notes += [] if is_named else [_called_on(call.unseen[each]) for each in owner]
        return call, Attempt(call, options, withdraw_on_cancel=options.get("withdraw_on_cancel", False))

    return start


def _called_on(owner: object) -> str:
    """Without it, the approval of a call on one object would serve the same call on another."""
    text = repr(owner)
    return f"On {text}" if len(text) <= MAX_OWNER_CHARS else f"On a {type(owner).__name__} ({fingerprint(text)})"


def _blocking(start: Start) -> Callable[..., Any]:
    def guarded(*args: Any, **kwargs: Any) -> Any:
        call, attempt = start(args, kwargs)
        if attempt is None:
            return call.run(call.values)
        with attempt.approved_sync() as permit, holding(permit):
            attempt.result = call.run(permit.values)
        return attempt.result

    return guarded


def _async(start: Start) -> Callable[..., Any]:
    async def guarded(*args: Any, **kwargs: Any) -> Any:
        call, attempt = start(args, kwargs)
        if attempt is None:
            return await call.run(call.values)
        async with attempt.approved() as permit:
            with holding(permit):
                attempt.result = await call.run(permit.values)
        return attempt.result

    return guarded


def _generator(start: Start) -> Callable[..., Any]:
    def guarded(*args: Any, **kwargs: Any) -> Generator[Any, Any, Any]:
        call, attempt = start(args, kwargs)
        with attempt.approved_sync() if attempt else contextlib.nullcontext() as permit:
            inner = call.run(permit.values if permit else call.values)
            step, given = inner.send, None
            while True:
                try:
                    # A generator shares its caller's context, which must not hold the permit between the steps.
                    with holding(permit):
                        item = step(given)
                except StopIteration as end:
                    return end.value
                try:
                    step, given = inner.send, (yield item)
                except BaseException as error:
                    step, given = inner.throw, error

    return guarded


def _async_generator(start: Start) -> Callable[..., Any]:
    async def guarded(*args: Any, **kwargs: Any) -> AsyncGenerator[Any, Any]:
        call, attempt = start(args, kwargs)
        async with attempt.approved() if attempt else contextlib.nullcontext() as permit:
            inner = call.run(permit.values if permit else call.values)
            step, given = inner.asend, None
            while True:
                try:
                    with holding(permit):
                        item = await step(given)
                except StopAsyncIteration:
                    return
                try:
                    step, given = inner.asend, (yield item)
                except BaseException as error:
                    step, given = inner.athrow, error

    return guarded


WRAPPERS: list[tuple[Callable[[Any], bool], Callable[[Start], Callable[..., Any]]]] = [
    (inspect.iscoroutinefunction, _async),
    (inspect.isasyncgenfunction, _async_generator),
    (inspect.isgeneratorfunction, _generator),
]
