"""GraphML, as OSMnx and networkx save it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from xml.parsers import expat

import tso_framework as tso
from tso_plugins.readers.listed import Link, Node, listed_graph

if TYPE_CHECKING:
    import networkx as nx

MAX_NESTING = 64
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


class GraphmlReader(tso.Reader):
    """GraphML, such as a street network from any version of OSMnx."""

    name = "graphml"

    def recognizes(self, source: tso.Source) -> bool:
        return source.text[:1000].lstrip().startswith(("<?xml", "<graphml", "<!")) or (
            source.path.suffix.lower() == ".graphml"
        )

    def read(self, source: tso.Source) -> nx.Graph:
        document = _Document(source)
        document.parse(source.text)
        return listed_graph(source, document.nodes, document.links, document.about)


class _Document:
    """Collects nodes and edges as the parser meets them.

    networkx's own reader cannot say on which line something is wrong, and expands entities.
    """

    def __init__(self, source: tso.Source) -> None:
        self.nodes: list[Node] = []
        self.links: list[Link] = []
        self.about: dict[str, Any] = {}
        self._file, self._directed = str(source.path), source.directed
        self._keys: dict[str, dict[str, str]] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._open: list[tuple[str, dict[str, Any]]] = []  # each enclosing element, with its data
        self._text: list[str] = []
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EntityDeclHandler = self._parser.AttlistDeclHandler = self._refuse_declaration

    @property
    def _place(self) -> str:
        return f"{self._file}, line {self._parser.CurrentLineNumber}"

    def parse(self, text: str) -> None:
        try:
            self._parser.Parse(text.lstrip(" \t\n"), False)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise tso.InputError(f"{self._place}, column {error.offset + 1}: bad XML: {cause}") from None
        try:
            self._parser.Parse("", True)
        except expat.ExpatError:
            raise tso.InputError(f"{self._place}: bad XML: the file is cut short") from None

    def _refuse_declaration(self, name: str, *_: object) -> None:
        raise tso.InputError(f"{self._place}: it declares {name!r}, but XML entities are never expanded")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        tag = tag.rpartition(":")[2]
        if len(self._open) >= MAX_NESTING:
            raise tso.InputError(
                f"{self._place}: more than {MAX_NESTING} levels of nesting, which is the limit"
            )
        if not self._open and tag != "graphml":
            raise tso.InputError(f"{self._file} is XML, but not GraphML: it begins with <{tag}>")
        try:
            self._open.append((tag, attributes if tag == "data" else self._enter(tag, attributes)))
        except KeyError as missing:
            raise tso.InputError(f"{self._place}: <{tag}> has no {missing}") from None

    def _enter(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        """Start an element, and return the dictionary that its children fill."""
        data = dict(self._defaults.get(tag, ()))
        if tag == "node":
            self.nodes.append(Node(self._place, attributes["id"], data))
        elif tag == "edge":
            directed = self._choice(attributes, "directed", _BOOLEANS)
            self.links.append(Link(self._place, attributes["source"], attributes["target"], directed, data))
        elif tag == "key":
            self._keys[attributes["id"]] = attributes
            return attributes
        elif tag == "graph":
            self._directed = self._choice(attributes, "edgedefault", {"directed": True, "undirected": False})
            return self.about
        elif tag == "hyperedge":
            raise tso.InputError(f"{self._place}: a hyperedge is no road")
        return data

    def _choice(self, attributes: dict[str, str], name: str, directed: dict[str, bool]) -> bool:
        """Whether an attribute says directed. Without it, the graph's default holds."""
        if name not in attributes:
            return self._directed
        if (word := attributes[name].strip().lower()) not in directed:
            raise tso.InputError(f"{self._place}: {name} must be {' or '.join(directed)}, not {word[:60]!r}")
        return directed[word]

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "data":
            if attributes.get("key") not in self._keys:
                raise tso.InputError(f"{self._place}: no <key> declares {attributes.get('key')!r}")
            self._store(self._keys[attributes["key"]], self._open[-1][1])
        elif tag == "default" and self._open[-1][0] == "key":
            key = self._open[-1][1]
            for owner, defaults in self._defaults.items():
                if key.get("for", "all") in (owner, "all"):
                    self._store(key, defaults)

    def _store(self, key: dict[str, str], data: dict[str, Any]) -> None:
        text = "".join(self._text)
        flags = _BOOLEANS if key.get("attr.type") == "boolean" else {}
        data[key.get("attr.name", key["id"])] = flags.get(text.strip().lower(), text)
