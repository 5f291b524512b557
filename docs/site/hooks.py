"""Make the site from pages that are written to be read in the repository.

The README becomes the home page, and its table of pages the menu. Each section of api.md gets a page of
docstrings, with only the members that it promises. Files that a page links to outside docs/ are copied in.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

import tso_framework as tso

ROOT = Path(__file__).parents[2]
HOME = "index.md"
CODE_OR_LINK = re.compile(
    r"^```.*?^```$|\[([^\]]*)\]\((?!\w+:|#)([^)#\s]+)(#[^)]*)?\)", re.DOTALL | re.MULTILINE
)


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def sections(path):
    """The text under each second-level heading of a page."""
    _, *parts = re.split(r"^## (.*)$", read(path), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def reference_page(title):
    return f"reference/{title.lower().replace(' ', '-')}.md"


def on_config(config):
    config.nav = [{"Home": HOME}]
    for topic, cell in re.findall(r"^\| (.*?) \| (.*\]\(docs/.*) \|$", sections("README.md")["Manual"], re.M):
        links = re.findall(r"\[(.*?)\]\(docs/(.*?)\)", cell)
        config.nav.append({topic: [{text[0].upper() + text[1:]: page} for text, page in links]})
    config.nav.append({"Reference": [{title: reference_page(title)} for title in sections("docs/api.md")]})


def on_files(files, config):
    def add(name, **source):
        if name not in files.src_uris:
            files.append(File.generated(config, name, **source))

    def link(match, folder):
        text, target, anchor = match.groups("")
        if not target:
            return match[0]
        path = posixpath.normpath(posixpath.join(folder, target))
        if not (ROOT / path).exists():
            raise PluginError(f"a page links to {target}, which does not exist")
        if path == "README.md" or path.startswith("docs/"):
            return f"[{text}]({HOME if path == 'README.md' else path.removeprefix('docs/')}{anchor})"
        if (ROOT / path).is_dir() or path.endswith(".md"):
            return text
        add(path, abs_src_path=str(ROOT / path))
        return f"[{text}]({path}){{download}}"

    def adapted(text, folder):
        return plain_bars(CODE_OR_LINK.sub(lambda match: link(match, folder), text))

    for page in list(files.documentation_pages()):
        text = adapted(page.content_string, "docs")
        page.content_string = with_reference_links(text) if page.src_uri == "api.md" else text
    add(HOME, content=adapted(read("README.md"), ""))
    add("site.css", content=read("docs/site/site.css"))
    for title, table in sections("docs/api.md").items():
        add(reference_page(title), content=reference(title, table))


def on_post_page(output, page, config):
    if foreign := re.search(r'<(?:script|link|img)\b[^>]*(?:src|href)="((?:https?:)?//[^"]*)', output):
        raise PluginError(f"{page.file.src_uri} would load {foreign[1]}, which is on another host")


def plain_bars(text):
    """GitHub needs a bar escaped in a table's code, where Python-Markdown would show the backslash."""

    def in_row(row):
        return re.sub(r"`.*?`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"^\|.*", in_row, text, flags=re.MULTILINE)


def full_name(name):
    return f"tso_framework.{name}" if name in tso.__all__ else f"tso_framework.testing.{name}"


def with_reference_links(text):
    return re.sub(r"^\| (`(\w+).*?`)", lambda row: f"| [{row[1]}][{full_name(row[2])}]", text, flags=re.M)


def reference(title, table):
    promised = read("tests/public-api.txt")
    lines = [
        f"# {title}\n\nThis page is made from the docstrings. [Python API](../api.md) says what is promised."
    ]
    for name, bracket in re.findall(r"^\| `(\w+)(\(?)", table, re.MULTILINE):
        members = list(dict.fromkeys(re.findall(rf"^{name}\.(\w+)", promised, re.MULTILINE)))
        options = f"{{members: {members}, merge_init_into_class: {bool(bracket)}}}"
        lines.append(f"::: {full_name(name)}\n    options: {options}")
    return "\n\n".join(lines)
