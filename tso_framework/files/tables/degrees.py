"""Latitudes and longitudes as people write them. A bad one raises ValueError with the complaint."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal

Axis = Literal["lat", "lon"]

SIDES: dict[Axis, dict[str, int]] = {
    "lat": {"n": 1, "north": 1, "s": -1, "south": -1},
    "lon": {"e": 1, "east": 1, "w": -1, "west": -1},
}
_NAMES = {"lat": "latitude", "lon": "longitude"}
_MARKS = str.maketrans({**dict.fromkeys("°º˚'′’‘´\"″”“:", " "), "−": "-", ",": "."})
_NUMBER = r"\d+(?:\.\d+)?"
_SIDE = "north|south|east|west|[nsew]"
_ANGLE = re.compile(rf"({_SIDE})? *([-+]?)({_NUMBER})(?: +({_NUMBER}))?(?: +({_NUMBER}))? *({_SIDE})?")
_LETTERED = re.compile(r"(\d) ?d(?:eg)? ?(\d+) ?m(?:in)?(?: ?([\d.]+) ?s(?:ec)?)?")  # 47d18m30s


def to_degrees(text: str, axis: Axis) -> float:
    """Read decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere."""
    plain = unicodedata.normalize("NFKC", text.translate(_MARKS)).casefold()
    plain = _LETTERED.sub(lambda match: " ".join(filter(None, match.groups())), plain).strip()
    if not (match := _ANGLE.fullmatch(plain)) or (match[1] and match[6]):
        raise ValueError(f"is not a {_NAMES[axis]}")
    side, parts = match[1] or match[6], [part for part in match.group(3, 4, 5) if part]
    if side and len(parts) == 1:
        parts = _unpacked(parts[0], axis)
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError("is not degrees, minutes and seconds: minutes and seconds run from 0 to under 60")
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return on_side(-size if match[2] == "-" else size, side, axis) if side else size * int(f"{match[2]}1")


def _unpacked(digits: str, axis: Axis) -> list[str]:
    """Air charts and satellite receivers write 471830N and 4718.5N, with no marks between the parts."""
    width = 2 if axis == "lat" else 3
    packed = re.fullmatch(rf"(\d{{{width}}})(?:(\d\d)(?=\d\d))?(\d\d(?:\.\d+)?)", digits)
    return [part for part in packed.groups() if part] if packed else [digits]


def on_side(degrees: float, side: str, axis: Axis) -> float:
    """Give an angle the sign of its hemisphere."""
    if (sign := SIDES[axis].get(side.casefold())) is None:
        letters = " or ".join(letter.upper() for letter in SIDES[axis] if len(letter) == 1)
        raise ValueError(f"is not a {_NAMES[axis]}, whose hemisphere is {letters}; are the columns swapped?")
    if degrees < 0 < sign:
        raise ValueError(f"is negative, and yet marked {side.upper()}")
    return sign * abs(degrees)


def to_lettered_pair(text: str) -> tuple[float, float] | None:
    """The longitude and latitude in a text with both hemispheres, such as ``47°18'N 8°30'E``."""
    text = text.strip("()[] ")
    if len(letters := list(re.finditer("[NSEW]", text.upper()))) != 2:
        return None
    cut = letters[1].start() if letters[0].start() == 0 else letters[0].end()
    halves = [half.strip(",;/ ") for half in (text[:cut], text[cut:])]
    lat, lon = halves if letters[0][0] in "NS" else halves[::-1]
    return to_degrees(lon, "lon"), to_degrees(lat, "lat")
