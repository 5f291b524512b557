import shutil
from pathlib import Path

import pytest


@pytest.fixture
def frozen(tmp_path, monkeypatch):
    """Work in a copy of the frozen files."""
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("frozen"), tmp_path / "frozen"))
