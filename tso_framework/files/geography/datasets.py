"""Recognize the map formats that GDAL reads for us, and hand it checked copies of only the files it needs."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.parsers import expat

from tso_framework.errors import InputError
from tso_framework.files.limits import MAX_ARCHIVED, MAX_BYTES, MAX_NESTING, at_most
from tso_framework.files.reading import Reading
from tso_framework.files.text import decode, read_bytes

DRIVERS = {"gpkg": "GPKG", "shp": "ESRI Shapefile", "kml": "LIBKML", "gpx": "GPX", "osm": "OSM", "pbf": "OSM"}
_ARCHIVES = (".zip", ".kmz", ".shz")
_SIDECARS = ("shx", "dbf", "prj", "cpg")
_UNPACK = {".osm.gz": gzip.open, ".osm.bz2": bz2.open}
_ROOT = re.compile(
    r"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^[>]*+(?:\[.*?\])?\s*>)*+<(kml|gpx|osm)[\s>]", re.S
)
_PLAIN_TABLE = re.compile(r"""CREATE (TABLE\b|VIRTUAL TABLE ("[^"]*"|'[^']*'|\w+) USING rtree\b)""", re.I)
_REACHES_OUT = re.compile(  # calls of the SQL functions that open files or addresses
    r"\b(ogr_(?:geocode|datasource|layer)\w*|gdal_get\w*|load_extension|blobfromfile|xb_load\w*)\W?\s*[(/-]",
    re.I,
)


class Dataset(NamedTuple):
    """A map in one of the formats of `DRIVERS`: the content of its files, by their ending."""

    name: str
    format: str
    parts: dict[str, bytes]


def split_layer(path: Path) -> tuple[Path, str | None]:
    """The file and the layer in ``city.gpkg:roads``."""
    endings = "|".join([*DRIVERS, "zip", "kmz", "shz", "gz", "bz2"])
    parts = re.fullmatch(rf"(.*?\.(?:{endings})):(.+)", str(path), re.IGNORECASE)
    return (Path(parts[1]), parts[2]) if parts and not path.exists() else (path, None)


def format_of(name: str, content: bytes) -> str | None:
    """A key of `DRIVERS`, or "zip", if the content is that of a map. An archive needs its usual ending."""
    name = name.lower()
    if content.startswith(b"PK\x03\x04"):
        return "zip" if name.endswith(_ARCHIVES) else None
    if content.startswith(b"SQLite format 3\x00"):
        return "gpkg"
    if content.startswith(b"\x00\x00\x27\x0a"):
        return "shp"
    if content[4:15] == b"\x0a\x09OSMHeader":
        return "pbf"
    beginning = content[:20_000].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    if root := _ROOT.match(beginning):
        return root[1]
    return "osm" if name.endswith(tuple(_UNPACK)) else "kml" if name.endswith(".kml") else None


def datasets(path: Path, content: bytes, reading: Reading) -> list[Dataset]:
    """The maps in a file, checked. A shapefile's own companions are the only other files that are read."""
    found = format_of(path.name, content)
    if found == "zip":
        return list(_archived(path, content, reading))
    assert found is not None
    parts = {found: _unpacked(path, content)}
    if found == "shp":
        if path.suffix.lower() != ".shp":
            raise InputError(f"{path} is part of a shapefile; name the file that ends in .shp")
        for ending in _SIDECARS:
            others = (path.with_suffix(f".{spelling}") for spelling in (ending, ending.upper()))
            if other := next((other for other in others if other.is_file() and other.stat().st_size), None):
                reading.paths.append(other)
                parts[ending] = read_bytes(other)
    if found == "gpkg" and (log := path.with_name(f"{path.name}-wal")).is_file() and log.stat().st_size:
        reading.warn(f"{path.name} is open in another program, so its last edits may be missing; close it")
    return [_checked(Dataset(path.stem, found, parts), path, reading)]


def _unpacked(path: Path, content: bytes) -> bytes:
    for ending, opener in _UNPACK.items():
        if path.name.lower().endswith(ending) and content.startswith((b"\x1f\x8b", b"BZh")):
            try:
                content = opener(io.BytesIO(content)).read(MAX_BYTES + 1)  # type: ignore[operator]
            except (OSError, EOFError, zlib.error):
                raise InputError(f"{path} is damaged or cut short") from None
            at_most(MAX_BYTES, len(content), "bytes unpacked", path)
    return content


def _archived(path: Path, content: bytes, reading: Reading) -> Iterator[Dataset]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            at_most(MAX_ARCHIVED, len(archive.infolist()), "files in an archive", path)
            names = {PurePosixPath(part.filename.replace("\\", "/")): part for part in archive.infolist()}
            endings = tuple(f".{ending}" for ending in (*DRIVERS, *_SIDECARS))
            wanted = {
                name: part
                for name, part in names.items()
                if name.suffix.lower() in endings and not name.name.startswith("._")  # those are macOS's own
            }
            at_most(MAX_BYTES, sum(part.file_size for part in wanted.values()), "bytes unpacked", path)
            # A file that understates its size is unpacked no further than it says.
            files = {name: archive.open(part).read(part.file_size + 1) for name, part in wanted.items()}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in any of zipfile, zlib, bz2 and lzma
        raise InputError(f"{path}: the archive is damaged, cut short or locked ({error})") from None
    by_name = {str(name).lower(): data for name, data in files.items()}
    maps = [name for name in files if name.suffix.lower()[1:] in DRIVERS]
    if not maps:
        shown = ", ".join(repr(name.name) for name in list(names)[:8])
        raise InputError(
            f"{path} is an archive with no shapefile, GeoPackage, KML, GPX or OSM file, only {shown}; "
            "unpack it first"
        )
    for name in maps:
        found = name.suffix.lower()[1:]
        if format_of(name.name, files[name]) != found:
            raise InputError(f"{path}: {name.name} is damaged, or is not what its name says")
        beside = {ending: by_name.get(str(name.with_suffix(f".{ending}")).lower()) for ending in _SIDECARS}
        parts = {ending: data for ending, data in beside.items() if data and found == "shp"}
        unique = sum(other.stem == name.stem for other in maps) == 1
        dataset = Dataset(name.stem if unique else str(name), found, parts | {found: files[name]})
        yield _checked(dataset, path, reading, frozenset(other.name for other in maps))


def _checked(dataset: Dataset, path: Path, reading: Reading, packed: frozenset[str] = frozenset()) -> Dataset:
    """GDAL reads some damaged files as far as it can and says nothing, so they are refused here."""
    content = dataset.parts[dataset.format]
    if dataset.format == "shp":
        if len(content) < 2 * int.from_bytes(content[24:28], "big"):
            raise InputError(f"{path}: {dataset.name}.shp is cut short")
        if "dbf" not in dataset.parts:
            reading.warn(f"{path.name}: there is no {dataset.name}.dbf, so the shapes have no attributes")
    elif dataset.format == "gpkg":
        _check_database(content, path)
    elif dataset.format != "pbf":
        text = decode(content, path, reading.encoding, reading.note)
        text = re.sub(r"\A\s*<\?xml[^>]*>", '<?xml version="1.0" encoding="UTF-8"?>', text)
        for link in _check_xml(text, path):
            if link.rpartition("/")[2] not in packed:
                reading.warn(f"{path.name} links to {link[:200]!r}, which is not read; save that file itself")
        return dataset._replace(parts={dataset.format: text.encode()})
    return dataset


def _check_database(content: bytes, path: Path) -> None:
    import sqlite3

    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        try:
            database.deserialize(content[:18] + b"\x01\x01" + content[20:])  # as one without a separate log
            schema = database.execute("SELECT lower(type), name, sql FROM sqlite_master").fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise InputError(f"{path}: the GeoPackage is damaged or cut short ({error})") from None
    tables = [(name, definition) for kind, name, definition in schema if kind == "table"]
    for _, name, definition in schema:
        if called := _REACHES_OUT.search(str(definition)):
            raise InputError(f"{path}: {name!r} calls {called[1]}, which could read other files")
    if "gpkg_contents" not in dict(tables):
        raise InputError(f"{path} is a database, but no GeoPackage; export the layer as one")
    for name, definition in tables:
        if not _PLAIN_TABLE.match(str(definition)):
            raise InputError(f"{path}: {name!r} is a virtual table, which could read other files")


def _check_xml(text: str, path: Path) -> list[str]:
    """Insist on whole XML without entities, and return where its network links point."""
    parser, enclosing, words, links = expat.ParserCreate(), list[str](), list[str](), list[str]()

    def start(tag: str, _: object) -> None:
        enclosing.append(tag)
        words.clear()
        at_most(MAX_NESTING, len(enclosing), "levels of nesting", path)

    def end(_: str) -> None:
        if enclosing.pop() == "href" and "NetworkLink" in enclosing:
            links.append("".join(words).strip())

    def refuse(name: str, *_: object) -> None:
        place = f"{path}, line {parser.CurrentLineNumber}"
        raise InputError(f"{place}: it declares {name!r}, but XML entities are never expanded")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = words.append
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(text, False)
    except expat.ExpatError as error:
        raise InputError(f"{path}, line {error.lineno}: bad XML: {expat.ErrorString(error.code)}") from None
    try:
        parser.Parse("", True)
    except expat.ExpatError:
        raise InputError(f"{path}: bad XML: the file is cut short") from None
    return links
