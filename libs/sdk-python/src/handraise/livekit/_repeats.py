from collections.abc import Callable
from typing import Literal

EARLIER = {
    "succeeded": "Earlier in this call, the same request was approved and carried out.",
    "denied": "Earlier in this call, the same request was denied.",
}


class Repeats:
    """What one call has asked for, by digest. Callers repeat themselves, and models then call the tool again."""

    def __init__(self) -> None:
        self._under_way: dict[str, object] = {}
        self._earlier: dict[str, str] = {}

    def is_under_way(self, digest: str) -> bool:
        return digest in self._under_way

    def begin(self, digest: str) -> Callable[[], None]:
        """The operation is under way until the result is first called."""
        attempt = self._under_way[digest] = object()

        def finish() -> None:
            if self._under_way.get(digest) is attempt:
                del self._under_way[digest]

        return finish

    def decided(self, digest: str, how: Literal["succeeded", "denied"]) -> None:
        # That it has run stays true, whatever is decided later.
        if self._earlier.get(digest) != "succeeded":
            self._earlier[digest] = how

    def earlier(self, digest: str) -> str | None:
        """For the reviewer of a second request, and for a model that makes one too soon."""
        return EARLIER.get(self._earlier.get(digest, ""))
