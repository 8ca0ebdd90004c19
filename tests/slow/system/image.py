"""Builds the Dockerfile on the local Debian, and runs the image against the stand-ins."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

from tests.slow.system import debian
from tests.slow.system.steps import Failed, holds, run

_USER = 10001


def check(cache, scratch):
    debian.require("buildah")
    # Its own storage, so that it leaves nothing among this machine's images.
    buildah = ["buildah", "--storage-driver=vfs", f"--root={scratch / 'images'}", f"--runroot={scratch / 'run'}"]
    base = run(*buildah, "from", "--quiet", "scratch").split()[-1]
    run(*buildah, "add", base, debian.tree(cache), "/")
    debian.require_right("run a container", *buildah, "run", "--isolation=chroot", base, "/bin/true")
    run(*buildah, "config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", base)
    run(*buildah, "commit", "--rm", base, "localhost/base")
    options = ["--isolation=chroot", "--format=docker", "--pull-never", "--build-arg=BASE=localhost/base"]
    run(*buildah, "build", *options, "--tag=signbridge", debian.checkout(scratch / "clone"))
    image = json.loads(run(*buildah, "inspect", "--type=image", "signbridge"))["Docker"]["config"]
    holds("the Dockerfile builds, with the C extension", lambda: image["User"] == str(_USER))

    for name in ("etc", "state"):
        (scratch / name).mkdir()
        os.chown(scratch / name, _USER, _USER)
    volumes = [f"--volume={scratch}/etc:/etc/signbridge:ro", f"--volume={scratch}/state:/var/lib/signbridge"]

    def container():
        name = run(*buildah, "from", "--quiet", "--pull-never", "signbridge").split()[-1]
        return [*buildah, "run", "--isolation=chroot", *volumes, name, "--"]

    first, second = container(), container()
    health = [*second, *image["Healthcheck"]["Test"][1:]]
    config = scratch / "etc/config.toml"
    with _started([sys.executable, "-m", "signbridge", "sandbox"], config):
        holds("the stand-ins start", lambda: "allowed_signers" in config.read_text(), within=60)
        config.write_text(re.sub(r"(?m)^state_dir.*", "", config.read_text()))
        said = run(*first, *image["Entrypoint"], "sync")
        holds("its sync files both signed documents", lambda: said.count("document.filed") == 2)
        holds("its health check fails with no daemon", lambda: "not running" in run(*health, code=1))
        # As buildah is not a container engine, the daemon notes its own id, to be signalled by.
        noting = ["sh", "-c", 'echo $$ > /var/lib/signbridge/id; exec "$@"', "sh"]
        with _started([*first, *noting, *image["Entrypoint"], *image["Cmd"]], scratch / "out") as daemon:
            try:
                holds("and passes with one", lambda: "alive" in run(*health, code=None).splitlines(), within=90)
            except Failed as failure:
                raise Failed(f"{failure}\n{run(*health, code=None)}{(scratch / 'out.log').read_text()}") from None
            os.kill(int((scratch / "state/id").read_text()), signal.SIGTERM)
            holds("the daemon stops with 0", lambda: daemon.poll() == 0, within=30)


@contextmanager
def _started(command, output):
    with output.open("w") as file, output.with_suffix(".log").open("w") as log:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=log)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()
