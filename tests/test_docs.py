"""Run the manual: every ``python`` and ``sh`` block, page by page, in a folder with the examples."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
SAVED_AS = re.compile(r"# (\S+\.\w+)\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_blocks_of_a_page_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    # One script for the page, so that its Python blocks share their names, in turn with its commands.
    script = ["import pathlib, subprocess"]
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if saved := SAVED_AS.match(code):
            script.append(f"pathlib.Path({saved[1]!r}).write_text({code!r}, encoding='utf-8')")
        elif language == "python":
            script.append(code)
        elif language == "sh":
            script.append(f"subprocess.run(['bash', '-euc', {code!r}], check=True)")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, "-c", "\n".join(script)]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    table = re.findall(r"^\|.*", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(re.findall(r"\]\(docs/([\w-]+\.md)\)", "".join(table))) == [page.name for page in PAGES[1:]]
