"""A small Debian that holds every package and wheel that the install needs, so that it needs no network."""
# ruff: noqa: T201

import os
import shutil
import sys
import tomllib

from tests.slow.system.steps import PROJECT, Failed, Skipped, run

SUITE, PYTHON = "bookworm", "3.11"
PACKAGES = "systemd,systemd-sysv,dbus,sudo,python3,python3-venv,python3-dev,gcc"


def require(*programs):
    if os.geteuid() != 0:
        raise Skipped("it needs root; run it with sudo")
    if missing := [program for program in ("debootstrap", *programs) if not shutil.which(program)]:
        raise Skipped(f"it needs {' and '.join(missing)}; on Debian: apt install debootstrap systemd-container buildah")


def require_right(what, *command):
    try:
        run(*command)
    except Failed as refusal:
        raise Skipped(f"this machine does not let it {what}: {str(refusal).strip().splitlines()[-1]}") from None


def tree(cache):
    """Made once. Only the wheels are brought up to date, since constraints.txt changes."""
    root, draft = cache / SUITE, cache / f"{SUITE}.new"
    if not root.exists():
        require_right("mount file systems", "unshare", "--mount", "true")
        print(f"  making a Debian {SUITE} in {root}, once; it takes some minutes", flush=True)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        # With mounts of its own, an interrupted debootstrap leaves none behind.
        bootstrap = ("debootstrap", "--variant=minbase", f"--include={PACKAGES}", SUITE, draft, *_mirror())
        run("unshare", "--mount", *bootstrap)
        shutil.rmtree(draft / "var/cache/apt/archives")
        (draft / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
        draft.rename(root)
    wanted = ("--constraint", PROJECT / "constraints.txt", "--python-version", PYTHON, "--only-binary", ":all:")
    run(sys.executable, "-m", "pip", "download", "--dest", root / "wheels", *wanted, *_requirements())
    return root


def checkout(target):
    """The files that a clone would have, as they now are."""
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=PROJECT).split("\0"):
        if (PROJECT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PROJECT / name, target / name)
    return target


def _requirements():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))
    return [*project["project"]["dependencies"], *project["build-system"]["requires"]]


def _mirror():
    """The one that this machine's apt uses. Without one, debootstrap has a default."""
    if not shutil.which("apt-get"):
        return []
    return run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian").split()[:1]
