"""Programs written against the release keep working."""

import hashlib
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
FROZEN = HERE / "frozen"

# One process for all commands, so that numba loads once and their plugin stays out of the other tests.
RUN_COMMANDS = """
import json, sys
from click.testing import CliRunner
from tso_framework.cli import main

for status, _, *arguments in json.load(sys.stdin):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == int(status), (arguments, result.output)
    assert "unexpected" not in result.output, (arguments, result.output)
"""


def test_the_frozen_files_are_unchanged():
    listed = {name: digest for digest, name in map(str.split, (HERE / "SHA256SUMS").read_text().splitlines())}
    files = [path for path in FROZEN.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    found = {
        file.relative_to(HERE).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest() for file in files
    }
    assert found == listed


def test_the_public_api_has_every_released_line():
    released, current = (
        set((at / "public-api.txt").read_text().splitlines()) for at in (FROZEN, HERE.parent)
    )
    assert sorted(released - current) == []


@pytest.mark.parametrize("script", ["planning.py", "with_plugins.py"])
def test_a_script_runs(script, frozen):
    done = subprocess.run([sys.executable, f"programs/{script}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_command_lines_run(frozen):
    lines = [shlex.split(line) for line in Path("programs/commands.txt").read_text().splitlines()[1:]]
    command = [sys.executable, "-c", RUN_COMMANDS]
    done = subprocess.run(command, input=json.dumps(lines), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert Path("team0.card").read_text() in ("a-b-c-a", "a-c-b-a")
    assert all(Path(name).is_file() for name in ("farms.xml", "farms.html", "pumps.svg", "cover.json"))
