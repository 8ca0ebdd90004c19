"""`sync --dry-run`: what a sync would write, worked out with reads alone on a copy of the state."""

from signbridge.daemon.engine import Engine
from signbridge.domain.plan import Kind


async def preview(engine: Engine, *, full: bool) -> list[str]:
    engine.limit_to(Kind.CHECK, Kind.SURVEY)
    await engine.sync(full=full)
    return [line async for line in engine.flows.preview()]
