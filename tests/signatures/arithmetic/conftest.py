import importlib.util
import json
from pathlib import Path

import pytest

from signbridge.signatures.arithmetic import curves, digests, twin

VECTORS = json.loads(Path(__file__).with_name("vectors.json").read_text())


def load_c(choice):
    """A copy of the extension of its own, since each reads its setting as it loads."""
    spec = importlib.util.find_spec("signbridge.signatures.arithmetic._native")
    if spec is None:
        pytest.skip("the C extension is not built")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SIGNBRIDGE_ARITHMETIC", choice)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    assert module.IS_PORTABLE or choice != "portable"
    return module


@pytest.fixture(params=["fastest", "portable"])
def native(request):
    return load_c(request.param)


@pytest.fixture(params=["fastest", "portable", "python"])
def each_kernel(request, monkeypatch):
    """Puts each kernel in turn behind digests.py and curves.py, with no answers remembered from another."""
    kernel = twin if request.param == "python" else load_c(request.param)
    for module in (curves, digests):
        monkeypatch.setattr(module, "kernel", kernel)
    for remembering in (curves._unpack, curves._is_key, curves._packed_base):
        remembering.cache_clear()
