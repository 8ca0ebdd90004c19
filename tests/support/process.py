"""Runs the real `signbridge` process against a world."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager
from dataclasses import dataclass


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def logs(self):
        return [json.loads(line) for line in self.err.splitlines()]


class Cli:
    def __init__(self, world):
        self.world = world
        self.path = world.folder / "config.toml"
        #: False once a test has written a config of its own.
        self.writes_config = True
        self.python = sys.executable

    async def start(self, *arguments, env=None, **streams):
        if self.writes_config:
            self.path.write_text(self.world.toml, encoding="utf-8")
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), asyncio.subprocess.PIPE) | streams
        return await asyncio.create_subprocess_exec(
            *(self.python, "-m", "signbridge", *map(str, arguments)),
            cwd=self.world.folder,
            env={**os.environ, **(env or {})},
            **pipes,
        )

    async def __call__(self, *arguments, typed="", env=None):
        return await finished(await self.start(*arguments, env=env), typed)

    @asynccontextmanager
    async def daemon(self, env=None):
        """Yields the process, and its first log line."""
        process = await self.start("run", env=env)
        try:
            yield process, json.loads(await asyncio.wait_for(process.stderr.readline(), 60))
        finally:
            if process.returncode is None:
                process.kill()
            await process.communicate()


async def finished(process, typed=""):
    try:
        out, err = await asyncio.wait_for(process.communicate(typed.encode()), 120)
    finally:
        if process.returncode is None:
            process.kill()
    result = Result(process.returncode, out.decode(), err.decode())
    assert "Traceback" not in result.err
    assert "met an unexpected" not in result.err + result.out
    return result
