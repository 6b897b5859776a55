import inspect
import re
from typing import Any

import pydantic
from livekit.agents import RunContext, llm
from livekit.agents.llm.tool_context import CONFIRM_DUPLICATE_PARAM
from livekit.agents.llm.utils import validated_arguments
from pydantic_core import to_jsonable_python

from .._json_schema import checked
from .._proposal import fault_of
from .._shown import first_difference, merge_patch, whole
from .._values import as_json

AnyTool = llm.FunctionTool[..., Any] | llm.RawFunctionTool[..., Any]


def _written(value: Any) -> Any:
    """Pydantic's own JSON may leave a field out, so it serves only for these two, which hold no others."""
    return to_jsonable_python(value) if isinstance(value, re.Pattern | complex) else whole(value)


def _as_shown(values: dict[str, Any]) -> dict[str, Any]:
    return dict(as_json(values, prepare=_written))


def _without_flag(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name != CONFIRM_DUPLICATE_PARAM}


class ToolCall:
    """One call of a tool, with the values that the framework has validated for it."""

    def __init__(self, tool: AnyTool, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        first = next(iter(inspect.signature(tool).parameters.values()), None)
        # The framework needs a type for every parameter, so one without is a method's own.
        if first and (first.name == "self" or first.annotation is first.empty):
            tool, args = tool.__get__(args[0]), args[1:]
        self.tool = tool
        self._bound = inspect.signature(tool).bind(*args, **kwargs)
        values = {name: value for name, value in self._bound.arguments.items() if not isinstance(value, RunContext)}
        self._values = _without_flag(values["raw_arguments"] if isinstance(tool, llm.RawFunctionTool) else values)
        self.arguments = _as_shown(self._values)
        """What the reviewer sees."""

    async def run(self) -> Any:
        result = self.tool(*self._bound.args, **self._bound.kwargs)
        return await result if inspect.isawaitable(result) else result

    def apply(self, patch: dict[str, Any]) -> None:
        """Takes a reviewer's changes. Raises unless the tool would get just what was approved."""
        approved = merge_patch(self.arguments, patch)
        if isinstance(self.tool, llm.RawFunctionTool):
            schema = self.tool.info.raw_schema["parameters"]
            flag = {CONFIRM_DUPLICATE_PARAM: None} if CONFIRM_DUPLICATE_PARAM in schema.get("properties", {}) else {}
            checked({**approved, **flag}, schema, self.arguments)
            self._bound.arguments["raw_arguments"] = approved
        else:
            self._bound.arguments.update(self._revalidated(approved))
        self.arguments = approved

    def _revalidated(self, approved: dict[str, Any]) -> dict[str, Any]:
        try:
            values = _without_flag(validated_arguments(self.tool, approved))
        except pydantic.ValidationError as error:
            raise ValueError(fault_of(error)) from None
        # A schema that drops a misspelt key, or converts a value again, would run something that nobody approved.
        if first_difference(_as_shown(values), approved) is not None:
            raise ValueError("The tool's schema changes the patched arguments.")
        # A masked field is not in the JSON, and would be lost on the way back.
        if _without_flag(validated_arguments(self.tool, self.arguments)) != self._values:
            raise ValueError("The arguments cannot be edited, because their JSON does not hold all of them.")
        return values
