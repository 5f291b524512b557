"""What people call their columns, and what each must hold."""

from __future__ import annotations

import difflib
import functools
import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from tso_framework.errors import InputError
from tso_framework.files.tables.loose import loose_columns, words_of
from tso_framework.files.tables.sheet import Sheet, labels
from tso_framework.model import fields
from tso_framework.model.units import METRE, UNITS
from tso_framework.model.values import MAX_NUMBER

Kind = Literal["nodes", "edges", "team", "hazards"]


class Role(NamedTuple):
    """A column with a meaning.

    Attributes
    ----------
    holds
        What its cells are. Headers of the last five may name a unit.
    usual, last_resort
        Other headers for it, without spaces or punctuation. The last resorts count only when no
        column has a better one.
    """

    holds: Literal[
        "text",
        "flag",
        "direction",
        "shape",
        "number",
        "rate",
        "probability",
        "distance",
        "coordinate",
        "angle",
    ]
    usual: str = ""
    last_resort: str = ""
    low: float = 0.0
    high: float = MAX_NUMBER


def _ends(*words: str) -> str:
    return " ".join(
        f"{word} {word}id {word}node {word}nodeid {word}site node{word} id{word}" for word in words
    )


def _roles(declared: Mapping[str, fields.Field]) -> dict[str, Role]:
    return {
        name: Role(field.holds, field.aliases, field.last_resort, high=min(field.most, MAX_NUMBER))  # type: ignore[arg-type]
        for name, field in declared.items()
        if field.holds not in ("speed", "duration")  # time_columns.py has those
    }


ROLES: dict[Kind, dict[str, Role]] = {
    "nodes": {
        "id": Role(
            "text",
            "nodeid siteid osmid stationid pointid locationid vertexid",
            "node site station name sitename nodename label",
        ),
        "x": Role("coordinate", "xcoord xcoordinate coordx pointx posx xpos easting", low=-MAX_NUMBER),
        "y": Role("coordinate", "ycoord ycoordinate coordy pointy posy ypos northing", low=-MAX_NUMBER),
        "lat": Role("angle", "latitude decimallatitude latd", low=-90, high=90),
        "lon": Role("angle", "longitude long lng decimallongitude lond", low=-180, high=360),
        **_roles(fields.SITE),
    },
    "edges": {
        "source": Role(
            "text",
            _ends("from", "source", "u") + " src tail node1 nodea anode inputid",
            _ends("start", "origin"),
        ),
        "target": Role(
            "text",
            _ends("to", "target", "v") + " dst head node2 nodeb bnode",
            _ends("end", "destination", "dest"),
        ),
        "oneway": Role("direction", "isoneway", "directed"),
        "geometry": Role("shape", "wkt geom thegeom wktgeom"),
        **_roles(fields.ROAD),
    },
    "team": {
        "count": Role("number", "robots number quantity qty n"),
        "start": Role("text", _ends("start", "from") + " depot base home origin"),
        "end": Role("text", _ends("end", "to") + " destination finish goal"),
        **_roles(fields.ROBOT),
    },
    "hazards": {
        "loss_rate": Role("rate", "riskperdistance lossperdistance hazardrate rate", "loss risk"),
        "radius": Role("distance"),
        "no_go": Role("flag", "closed forbidden keepout nofly"),
    },
}

_UNITS = {
    "distance": {word: unit.size for word, unit in UNITS.items()},
    "rate": {f"per{word}": 1 / unit.size for word, unit in UNITS.items()},
    "probability": dict.fromkeys(("%", "pct", "percent", "percentage"), Decimal("0.01")),
    "angle": dict.fromkeys(("deg", "degrees", "dd", "wgs84"), Decimal(1)),
    "coordinate": dict.fromkeys(
        ["deg", "degrees", "dd", "wgs84", *(word for word, unit in UNITS.items() if unit == METRE)],
        Decimal(1),
    ),
}


EXACT = 2  # the rank of a header that is the standard name itself
LAST_RESORT = 6
LOOSE = 8  # of one with an extra word


class Match(NamedTuple):
    """The column that plays a role, how sure that is (0 is surest), and the factor for its unit."""

    rank: int
    column: int
    scale: Decimal


def squash(header: str) -> str:
    """A header in lower case, without spaces and punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", header).casefold())


@functools.cache
def _vocabulary(kind: Kind) -> dict[str, tuple[str, int, Decimal]]:
    """For each squashed header: its role, rank and scale."""
    known: dict[str, tuple[str, int, Decimal]] = {}
    for name, role in ROLES[kind].items():
        units = _UNITS.get(role.holds, {})
        endings = {"": Decimal(1)} | units | {f"in{unit}": scale for unit, scale in units.items()}
        for rank, words in reversed(list(enumerate((squash(name), role.usual, role.last_resort), start=1))):
            for word in words.split():
                known |= {
                    word + ending: (name, 2 * rank + bool(ending), endings[ending]) for ending in endings
                }
    return known


def role_of(name: str, kind: Kind) -> Role | None:
    """The role of a standard name. The rewards for repeated visits share that of ``reward``."""
    return ROLES[kind].get(re.sub(r"^reward_\d+$", "reward", name))


def candidates(header: Sequence[str], kind: Kind, named: Mapping[str, str]) -> dict[str, list[Match]]:
    """For each standard name, the columns that could have it, best first.

    ``named`` holds the user's own choices, from a standard name to a header. An empty header bars the name.
    """
    found: dict[str, list[Match]] = {}
    chosen = [(name, squash(typed)) for name, typed in named.items() if typed and _applies(name, kind)]
    for column, (word, label) in enumerate(
        zip(map(squash, header), map(squash, labels(header)), strict=True)
    ):
        names = [name for name, typed in chosen if typed in (word, label)]
        for name in names:
            found.setdefault(name, []).append(Match(0, column, _scale(header[column], name, kind)))
        if any(role_of(name, kind) for name in names):
            continue
        if word in _vocabulary(kind):
            name, rank, scale = _vocabulary(kind)[word]
            found.setdefault(name, []).append(Match(rank, column, scale))
        elif (visit := re.fullmatch(r"reward(\d{1,4})", word)) and "reward" in ROLES[kind]:
            found.setdefault(f"reward_{int(visit[1])}", []).append(Match(EXACT, column, Decimal(1)))
    taken = {match.column for matches in found.values() for match in matches}
    for name, column in loose_columns(header, ROLES[kind], found, taken):
        found[name] = [Match(LOOSE, column, _loose_scale(header[column], name, kind))]
    return {name: sorted(matches) for name, matches in found.items() if named.get(name) != ""}


def choose(found: Mapping[str, list[Match]], sheet: Sheet) -> list[tuple[str, Match]]:
    """Take the best column for each name, and refuse to guess between equals.

    Records need not agree on a spelling, so there a lesser column counts if it fills only other rows.
    Equal columns of directions all count.
    """
    chosen: list[tuple[str, Match]] = []
    ranked = sorted(((name, match) for name in found for match in found[name]), key=_precedence)
    for name, match in ranked:
        rivals = [(other, taken) for other, taken in chosen if _meaning(other) == _meaning(name)]
        rivals = [(other, taken) for other, taken in rivals if sheet.overlap(match.column, taken.column)]
        equals = [taken.column for other, taken in rivals if other == name and taken.rank == match.rank]
        for column in equals:
            if name != "oneway" and not sheet.agree(column, match.column):
                raise InputError(f"{sheet.path}: {_clash(sheet.header, column, match.column, name)}")
        if not rivals or (equals and name == "oneway"):
            chosen.append((name, match))
    return sorted(chosen, key=lambda pair: pair[1].column)


def _meaning(name: str) -> str:
    return "survival" if name == "loss" else name


def _precedence(pair: tuple[str, Match]) -> tuple[bool, bool, Match]:
    """The user's choice, then a survival before a loss, then the better name."""
    name, match = pair
    return match.rank > 0, name == "loss", match


def _clash(header: Sequence[str], one: int, other: int, name: str) -> str:
    first, second = labels(header)[one], labels(header)[other]
    if header[one].casefold() == header[other].casefold():
        return f"the column {header[other]!r} appears twice; choose with {column_flag(name, first)}"
    return f"both {first!r} and {second!r} could be the {name}; choose with --column {name}=HEADER"


def column_flag(name: str, header: str) -> str:
    """The flag that gives a column a name, quoted so that it can be pasted into a shell."""
    return f"--column {shlex.quote(f'{name}={header}')}"


def check_named(named: Iterable[str]) -> None:
    """Any name may be given to a column, for a plugin; but one that is nearly a standard name is a slip."""
    standard = {name for roles in ROLES.values() for name in roles}
    for name in named:
        close = difflib.get_close_matches(name.casefold(), standard, n=1, cutoff=0.88)
        if close and not any(role_of(name, kind) for kind in ROLES):
            raise InputError(f"{name!r} is no standard column name; did you mean {close[0]!r}?")


def _applies(name: str, kind: Kind) -> bool:
    """A name that means nothing for nodes or edges is an attribute for plugins."""
    for_plugins = not (role_of(name, "nodes") or role_of(name, "edges"))
    return role_of(name, kind) is not None or (for_plugins and kind in ("nodes", "edges"))


def _scale(header: str, name: str, kind: Kind) -> Decimal:
    """The factor for a unit that is the last word of a header."""
    role, words = role_of(name, kind), re.findall(r"[a-z]+|%", header.casefold())
    units = _UNITS.get(role.holds, {}) if role else {}
    return units.get("".join(words[-1:])) or units.get("".join(words[-2:]), Decimal(1))


def _loose_scale(header: str, name: str, kind: Kind) -> Decimal:
    """The factor for a unit that is any word of a header."""
    units = _UNITS.get("distance" if name in ("x", "y") else ROLES[kind][name].holds, {})
    return next((units[word] for word in words_of(header) if word in units), Decimal(1))


def names_a_unit(header: str) -> bool:
    """Whether a header says which unit of length its column is in."""
    known = _vocabulary("edges").get(squash(header)) or _vocabulary("team").get(squash(header))
    return known[1] % 2 == 1 if known else words_of(header)[-1:] in ([word] for word in UNITS)
