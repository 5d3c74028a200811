import pytest

import rrlib


@pytest.fixture
def read(tmp_path):
    """Call it with a file's content, and then the arguments of `rrlib.read`."""

    def read(content, *arguments, name="x.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return rrlib.read(tmp_path / name, *arguments, **options)

    return read
