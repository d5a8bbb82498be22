import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def data_dir():
    """The real footage. Without it tests skip, or fail if MOTTRACK_REQUIRE_DATA is set."""
    folder = Path(os.environ.get("MOTTRACK_DATA") or REPOSITORY.parent / "shared" / "data")
    if not (folder / "mot15").is_dir():
        reason = "needs the real footage: set MOTTRACK_DATA (see docs/data.md)"
        if os.environ.get("MOTTRACK_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
