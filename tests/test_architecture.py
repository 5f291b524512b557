"""The rules of the layout, checked from the source."""

import ast
import inspect
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import tso_framework as tso
from tso_framework.model.travel import EdgeTravel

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
    {"atomic", "documents", "limits", "naming", "options", "spreadsheets"},
    {"charts", "reading", "text"},
    {"tables"},
    {"geography"},
    {"networks"},
    {"jobs", "plans"},
]


def parts_of(path, root):
    """A module's dotted name, in parts, from the package ``root`` down."""
    return path.relative_to(root.parent).with_suffix("").parts


def imports(root):
    """Each module with each dotted name that it imports, also inside functions and for types alone."""
    for path in sorted(root.rglob("*.py")):
        module = parts_of(path, root)
        for node in ast.walk(ast.parse(path.read_bytes())):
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
        for module, name in imports(CORE)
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


@pytest.mark.parametrize("root", [CORE, PLUGINS], ids=lambda root: root.name)
def test_no_modules_import_each_other_in_a_circle(root):
    modules = {parts_of(path, root) for path in root.rglob("*.py")}

    def found(name):
        """The module that an import names. A name from a package's own file counts as that file."""
        options = (name, (*name, "__init__"), name[:-1], (*name[:-1], "__init__"))
        return next((module for module in options if module in modules), None)

    graph = nx.DiGraph(
        (module, found(name)) for module, name in imports(root) if found(name) not in (None, module)
    )
    assert len(graph) > 50
    assert [sorted(circle) for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []


def test_a_message_that_names_a_flag_says_what_to_do_in_python():
    """Apart from reading files, these parts serve a program as often as a command."""
    paths = [path for folder in ("model", "engine", "missions") for path in (CORE / folder).rglob("*.py")]
    messages = []
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Raise | ast.Return | ast.Assign | ast.AugAssign | ast.Expr):
            text = ast.unparse(node)
            is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            messages += [text] * bool(re.search(r"--[a-z]", text) and not is_docstring)
    assert len(messages) > 10
    assert [text for text in messages if "in Python" not in text] == []


def members(cls):
    fields = {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    source = "".join(inspect.getsource(base) for base in cls.__mro__ if base.__module__.startswith(CORE.name))
    assigned = {
        node.attr
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self"
    }
    return {name for name in {*dir(cls), *fields, *assigned} if not name.startswith("__")}


def promised_members():
    """Each class's name with each member, and each parameter that is kept under its name, in the listing."""
    for line in (ROOT / "tests" / "public-api.txt").read_text(encoding="utf-8").splitlines():
        first, *rest = line.removesuffix(" required").split()
        owner, _, member = first.partition(".")
        if member or rest[:1] in (["keyword"], ["parameter"]):
            yield owner, member or rest[-1]


def test_plugins_call_only_promised_constructors():
    listing = (ROOT / "tests" / "public-api.txt").read_text(encoding="utf-8")
    called = {
        node.func.attr
        for path in PLUGINS.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(getattr(node.func, "value", None), "id", "") == "tso"
    }
    classes = {name for name in called if inspect.isclass(getattr(tso, name))} - {"InputError"}
    assert "Track" in classes
    assert {
        name for name in classes if not re.search(rf"^{name} (parameter|keyword)", listing, re.M)
    } == set()


def test_plugins_use_only_promised_members():
    """Judged by the name in front of the dot, such as ``trip``, or else by a member that nothing else has."""
    promised = set(promised_members())
    classes = [cls for name in tso.__all__ if inspect.isclass(cls := getattr(tso, name))]
    unpromised = {
        cls.__name__.lower(): {
            name
            for name in members(cls)
            if promised.isdisjoint((base.__name__, name) for base in cls.__mro__)
        }
        for cls in classes
        if not issubclass(cls, Exception | tuple)
    }
    unpromised["travel"] = unpromised["freetravel"] | (members(EdgeTravel) - members(tso.FreeTravel))
    for kind in ("linearizer", "oracle", "improver", "bound", "reader", "writer"):
        unpromised[kind] -= {member for owner, member in promised if owner == "Reward"}  # as any component's
    nodes = [
        (path.name, node) for path in PLUGINS.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    named = [
        node
        for _, node in nodes
        if isinstance(node, ast.FunctionDef) or isinstance(getattr(node, "ctx", None), ast.Store)
    ]
    elsewhere = {getattr(node, key, None) for node in named for key in ("name", "id", "attr")}
    elsewhere |= {member for _, member in promised} | {
        name for cls in (np, np.ndarray, str, dict, Path) for name in dir(cls)
    }
    only_ours = set().union(*unpromised.values()) - elsewhere
    found = set()
    for file, node in nodes:
        if isinstance(node, ast.Attribute):
            owner = (getattr(node.value, "id", None) or getattr(node.value, "attr", "")).lstrip("_")
            if node.attr in only_ours or node.attr in unpromised.get(owner, ()):
                found.add(f"{file}: {ast.unparse(node)}")
    assert {"item_position", "_heartbeat"} <= only_ours and "hazards" in unpromised["travel"]
    assert not found, "\n".join(sorted(found))
