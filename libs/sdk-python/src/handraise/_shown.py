"""A call's arguments as the reviewer sees them, and whether values say what was approved."""

import base64
import contextlib
import hashlib
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from ._json import MAX_SAFE_INTEGER, canonical
from ._values import as_json


def shown(values: Mapping[str, Any]) -> dict[str, Any]:
    arguments: dict[str, Any] = as_json(values, prepare=whole)
    return arguments


def model_fields(value: Any) -> dict[str, Any] | None:
    """All that a Pydantic model holds. Its own dump may leave a field out, or write another value."""
    if not hasattr(type(value), "__pydantic_extra__") or isinstance(value, type):
        return None
    # Under the names that it is read by, so that edited JSON can be read again.
    declared = {
        field.validation_alias if isinstance(field.validation_alias, str) else name: vars(value)[name]
        for name, field in type(value).model_fields.items()
        if name in vars(value)
    }
    return {**declared, **(value.__pydantic_extra__ or {})}


def whole(value: Any) -> Any:
    if type(value) is int and abs(value) > MAX_SAFE_INTEGER:
        return str(value)
    if isinstance(value, bytes | bytearray):
        return f"base64:{base64.b64encode(value).decode()}"
    if (fields := model_fields(value)) is not None:
        return fields["root"] if getattr(value, "__pydantic_root_model__", False) else fields
    # URLs, and secrets, which write themselves as stars. The text of an `Iterable` field would not show its items.
    is_pydantics = type(value).__module__.startswith(("pydantic.networks", "pydantic.types", "pydantic_core"))
    return str(value) if is_pydantics and not isinstance(value, Iterator) else value


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


def masked_in(values: Mapping[str, Any]) -> list[Any]:
    """What is shown as stars."""
    found: list[Any] = []

    def noted(value: Any) -> Any:
        if hasattr(value, "get_secret_value"):
            found.append(value.get_secret_value())
        return whole(value)

    as_json(values, prepare=noted)
    return found


def merge_patch(target: Any, patch: Any) -> Any:
    """RFC 7386."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge_patch(merged.get(key), value)
    return merged


def same(one: Any, other: Any) -> bool:
    """Unlike `==`, it tells 1 from True."""
    return canonical(one) == canonical(other)


def first_difference(to_run: Any, approved: Any, path: str = "") -> str | None:
    """The place where the two differ in more than spelling. A patch cannot write null, so it counts as left out."""
    pairs: list[tuple[object, Any, Any]]
    if isinstance(to_run, dict) and isinstance(approved, dict):
        pairs = [(key, to_run.get(key), approved.get(key)) for key in {**approved, **to_run}]
    elif isinstance(to_run, list) and isinstance(approved, list) and len(to_run) == len(approved):
        pairs = [(index, each, approved[index]) for index, each in enumerate(to_run)]
    else:
        return None if same(to_run, approved) or _respelt(to_run, approved) else path[1:]
    places = (first_difference(one, other, f"{path}.{step}") for step, one, other in pairs)
    return next((place for place in places if place is not None), None)


def _respelt(to_run: Any, approved: Any) -> bool:
    """A reviewer may write a `Decimal` as a number, and UTC as Z."""
    with contextlib.suppress(ArithmeticError, TypeError, ValueError):
        if isinstance(to_run, str) and type(approved) in (int, float):
            return Decimal(to_run) == Decimal(str(approved))
        if "T" in approved:
            return bool(to_run == datetime.fromisoformat(approved).isoformat())
    return False
