from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public reference files beside the checkout."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("needs the reference files in ../shared")
    return SHARED
