"""What an operator does to a world: runs the daemon and reloads it, makes backups and restores them."""

import asyncio
import tempfile
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from pathlib import Path

from signbridge.config.load import load_config
from signbridge.daemon.service import Daemon
from signbridge.store import backup
from signbridge.store.database import FILE_NAME
from signbridge.store.lock import is_held
from tests.support.world import until


class WatchedDaemon(Daemon):
    """The real one. Its schedule goes by the real clock, so on a warped loop it polls only at a start or a reload."""

    def __init__(self, world):
        self._world, self._ready = world, False
        (path := world.folder / "config.toml").write_text(world.toml, encoding="utf-8")
        super().__init__(path, load_config(path), world.now)
        self.task = asyncio.create_task(self.run())

    @property
    def engine(self):
        return self._services.engine

    async def take_up(self, text=None):
        """Save the world's config, or this text, and reload. Returns when that has been taken up or refused."""
        self._path.write_text(self._world.toml if text is None else text, encoding="utf-8")
        self._ready = False
        self.reload()
        await self.until_ready()

    async def until_ready(self):
        await until(lambda: self._ready or self.task.done(), within=60)
        assert not self.task.done(), self.task.result()
        assert is_held(self._world.state)

    async def _is_asked_to_reload(self):
        self._ready = True
        return await super()._is_asked_to_reload()


@asynccontextmanager
async def daemon_of(world):
    daemon = WatchedDaemon(world)
    try:
        await daemon.until_ready()
        yield daemon
    finally:
        daemon.stop()
        await daemon.task


def back_up(world):
    """Returns a new backup's path, or None if there is no state yet."""
    if not (world.state / FILE_NAME).exists():
        return None
    path = Path(tempfile.mkdtemp(dir=world.folder)) / "backup.db"
    backup.back_up(world.state, path)
    return path


def restore(world, path):
    assert not is_held(world.state)
    world.state.mkdir(mode=0o700, exist_ok=True)
    backup.restore(path, world.state, datetime.fromtimestamp(world.now(), UTC))
