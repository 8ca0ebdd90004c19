"""python -m bench [--quick] [PART…]"""

import argparse
import asyncio
import os
import platform
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from bench import bundle, institute, long_term, signatures, size, speed
from bench.lookups import lookups
from bench.rig import report
from bench.start_up import start_up

PARTS = (
    "signatures",
    "speed",
    "evidence",
    "notebooks",
    "accounts",
    "files",
    "history",
    "lookups",
    "bundle",
    "reviews",
    "start-up",
)


async def main(parts: list[str], scale: int) -> None:
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores")
    if "signatures" in parts:
        signatures.compare()
        long_term.measure()
    if "speed" in parts:
        # These mostly wait, so they share the time. The long one's sandbox gets a process to itself, since
        # a pause in a sandbox makes calls look closer together than they were.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            long_one = asyncio.wrap_future(pool.submit(speed.backlog_alone, "stagger", 1000 // scale))
            await speed.backlog("serial", 1000 // scale)
            await speed.fresh_signature(1000)
            for pacing in speed.TARGETS:
                await speed.plain_script(pacing, 100 // scale)
            await long_one
    if "evidence" in parts:
        await speed.cost_of_evidence(200 // scale)
        await speed.backlog_with_evidence(1000 // scale)
    for count in (100, 1000) if "notebooks" in parts else ():
        await institute.notebooks(count)
    if "accounts" in parts:
        await institute.accounts(10, 1000 // scale)
    if "files" in parts:
        await size.large_files(10, 20, target=150)
        await size.large_files(100, 2, target=400)
    if "history" in parts:
        ratio = 1 / await size.history(10_000 // scale, polls=10_000 // scale) * await size.history(100_000 // scale)
        report("Ten times the documents", f"{ratio:.1f} times the CPU", "10.5", ratio <= 10.5)
    if "lookups" in parts:
        await lookups(100_000 // scale)
    if "bundle" in parts:
        await bundle.against_zip(1000 // scale)
    if "reviews" in parts:
        await institute.reviews(10_000 // scale)
    if "start-up" in parts:
        await start_up()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measures signbridge against the sandbox.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="a tenth of the documents, so start-up weighs more")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    asyncio.run(main(options.parts or list(PARTS), 10 if options.quick else 1))
