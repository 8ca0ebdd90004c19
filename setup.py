"""The C extension. It is optional: where it does not compile, signbridge runs on its twin in Python."""

from pathlib import Path

from setuptools import Extension, setup

FOLDER = Path("src/signbridge/signatures/arithmetic")

native = Extension(
    "signbridge.signatures.arithmetic._native",
    sources=sorted(path.as_posix() for path in FOLDER.glob("*.c")),
    depends=sorted(path.as_posix() for path in FOLDER.glob("*.h")),
    # The stable ABI, so one build serves Python 3.11 and every later one.
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    py_limited_api=True,
    # The loops are laid out by hand for ordinary registers, and vectorising them makes them slower.
    extra_compile_args=["-O2", "-fno-tree-vectorize", "-fvisibility=hidden", "-g0", "-Wall", "-Wextra"],
    optional=True,
)

setup(
    ext_modules=[native],
    exclude_package_data={"": ["*.c", "*.h"]},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
