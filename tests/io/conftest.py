import json

import pytest

from flexgams.io import read_problem


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or JSON data to a file, and returns its path."""

    def save(content, name=None):
        if isinstance(content, dict):
            content, name = json.dumps(content), name or "plant.json"
        content = content.encode() if isinstance(content, str) else content
        path = tmp_path / (name or ("plant.xlsx" if content.startswith(b"PK") else "plant.csv"))
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, name=None, **options: read_problem(save(content, name), **options)
