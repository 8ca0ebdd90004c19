"""What a person should know of, though it holds nothing up."""

from dataclasses import dataclass

from signbridge.store.log import logger
from signbridge.store.saved_values import Key, SavedValues


@dataclass(frozen=True, slots=True)
class Notice:
    kind: str
    cause: str
    advice: str
    #: The documents that it is about.
    ids: tuple[int, ...] = ()


_NOTICE = Key("notice", Notice)


class Notices:
    def __init__(self, saved: SavedValues) -> None:
        self._saved = saved

    async def post(self, name: str, event: str, notice: Notice, **fields: object) -> None:
        """It is logged as `event`, unless it stands already."""
        if await self._saved.get(_NOTICE.of(name)) != notice:
            await self._saved.set(_NOTICE.of(name), notice)
            logger().warning(event, **fields, cause=notice.cause, advice=notice.advice)

    async def clear(self, name: str) -> None:
        await self._saved.forget(_NOTICE.of(name))

    async def all(self) -> dict[str, Notice]:
        return await self._saved.family(_NOTICE)
