import contextlib

import pytest


@pytest.fixture
def plug_in(monkeypatch, tmp_path):
    """Make an emulated device of `tests.bus.devices`, with other attributes if need be."""
    for module in "adapter", "listener":
        monkeypatch.setattr(f"bmsdbc.bus.{module}.TICK", 0.01)
    with contextlib.ExitStack() as stack:

        def plug_in(kind, **attributes):
            device = type(kind.__name__, (kind,), attributes)(monkeypatch, tmp_path)
            stack.enter_context(device.cleanup)
            return device

        yield plug_in
