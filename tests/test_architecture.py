"""The rules of the layout, checked from the source."""

import ast
from pathlib import Path

import pytest

import tso_framework as tso

ROOT = Path(__file__).parents[1]
CORE, PLUGINS = ROOT / "tso_framework", ROOT / "plugins" / "tso_plugins"
LAYERS = [
    {"errors"},
    {"model"},
    {"extend"},
    {"problem"},
    {"engine"},
    {"files"},
    {"analysis"},
    {"missions", "testing"},
    {"cli"},
    {"__main__"},
]
FILE_LAYERS = [
    {"atomic", "documents", "limits"},
    {"charts", "reading", "text"},
    {"tables"},
    {"geography"},
    {"networks"},
    {"jobs", "plans"},
]


def parts_of(path, root):
    """A module's dotted name, in parts, from the package ``root`` down."""
    return path.relative_to(root.parent).with_suffix("").parts


def statements(node, for_typing):
    if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING") and not for_typing:
        return
    yield node
    for child in ast.iter_child_nodes(node):
        yield from statements(child, for_typing)


def imports(root, for_typing=True):
    """Each module with each dotted name that it imports, also inside functions."""
    for path in sorted(root.rglob("*.py")):
        module = parts_of(path, root)
        for node in statements(ast.parse(path.read_bytes()), for_typing):
            if isinstance(node, ast.Import):
                yield from ((module, tuple(alias.name.split("."))) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = module[: -node.level] if node.level else ()
                source = (*package, *filter(None, (node.module or "").split(".")))
                yield from ((module, (*source, alias.name)) for alias in node.names)


@pytest.mark.parametrize(
    ("package", "layers"), [(("tso_framework",), LAYERS), (("tso_framework", "files"), FILE_LAYERS)]
)
def test_imports_point_one_way(package, layers):
    rank, depth = {name: level for level, names in enumerate(layers) for name in names}, len(package)
    folder = ROOT.joinpath(*package)
    assert {path.relative_to(folder).parts[0].removesuffix(".py") for path in folder.rglob("*.py")} == {
        "__init__",
        *rank,
    }
    pairs = {
        (module[depth], name[depth] if len(name) > depth else "__init__")
        for module, name in imports(CORE, for_typing=False)
        if module[:depth] == name[:depth] == package
    }
    top = rank.get("testing", len(layers)) - 0.5  # the public names gather all that is below the test kit
    assert pairs
    assert [(user, used) for user, used in pairs if user != used and rank[user] <= rank.get(used, top)] == []


def test_the_core_never_imports_a_plugin():
    assert [module for module, name in imports(CORE) if name[0] == "tso_plugins"] == []


def test_plugins_import_only_the_package_itself():
    found = [(module, name) for module, name in imports(PLUGINS) if name[0] == "tso_framework"]
    assert found
    assert [(module, name) for module, name in found if len(name) > 1] == []


def test_plugins_use_only_public_names():
    used = set()
    for path in PLUGINS.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        aliases = {
            node.asname or node.name
            for node in nodes
            if isinstance(node, ast.alias) and node.name == "tso_framework"
        }
        used |= {
            node.attr
            for node in nodes
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in aliases
        }
    assert "hookimpl" in used
    assert used - set(tso.__all__) == set()


@pytest.mark.parametrize("root", [CORE, PLUGINS], ids=lambda root: root.name)
def test_no_module_imports_a_private_name_of_another(root):
    ours = [(module, name) for module, name in imports(root) if name[0] in (CORE.name, PLUGINS.name)]
    assert [(module, name) for module, name in ours if name[-1].startswith("_")] == []
