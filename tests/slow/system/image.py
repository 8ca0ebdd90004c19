"""Builds the Dockerfile on the local Debian, and runs the image against the stand-ins."""

import json
import re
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

    (scratch / "etc").mkdir()
    # The state goes in the image's own volume, and the health check runs in the same container, as under Docker.
    name = run(*buildah, "from", "--quiet", "--pull-never", "signbridge").split()[-1]
    container = [*buildah, "run", "--isolation=chroot", f"--volume={scratch}/etc:/etc/signbridge:ro", name, "--"]
    health = [*container, *image["Healthcheck"]["Test"][1:]]
    config = scratch / "etc/config.toml"
    with _started([sys.executable, "-m", "signbridge", "sandbox"], config):
        holds("the stand-ins start", lambda: "allowed_signers" in config.read_text(), within=60)
        config.write_text(re.sub(r"(?m)^state_dir.*", "", config.read_text()))
        said = run(*container, *image["Entrypoint"], "sync")
        holds("its sync files both signed documents", lambda: said.count("document.filed") == 2)
        holds("its health check fails with no daemon", lambda: "not running" in run(*health, code=1))
        # As buildah is not a container engine, the daemon notes its own id, to be signalled by.
        noting = ["sh", "-c", 'echo $$ > /var/lib/signbridge/id; exec "$@"', "sh"]
        with _started([*container, *noting, *image["Entrypoint"], *image["Cmd"]], scratch / "out") as daemon:
            try:
                holds("and passes with one", lambda: "alive" in run(*health, code=None).splitlines(), within=90)
            except Failed as failure:
                raise Failed(f"{failure}\n{run(*health, code=None)}{(scratch / 'out.log').read_text()}") from None
            run(*container, "sh", "-c", "kill $(cat /var/lib/signbridge/id)")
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
