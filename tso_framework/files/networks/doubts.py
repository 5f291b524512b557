"""Cells that are wrong for some jobs only, so that `Problem` must be the judge.

A `Problem` knows nodes and edges, but not rows. Each doubt therefore pairs the words with which it would
refuse the network with a message that gives the file, row and column.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from tso_framework.extend.reader import Row

Doubts = Iterator[tuple[str, str]]


def blank_survivals(rows: list[Row], headers: Mapping[str, str]) -> Doubts:
    """The first gap in each column of edges, since any column may be a robot's survival."""
    filled = Counter(itertools.chain.from_iterable(data for _, data in rows))
    for name in (name for name, count in filled.items() if count < len(rows)):
        place = next(place for place, data in rows if name not in data)
        yield (
            f"has no {name}, while other edges do",
            f"{place}, column {headers.get(name, name)!r}: it is empty, while other edges have a survival; "
            "fill it in, or give a risk per distance",
        )


def rising_rewards(rows: list[Row], headers: Mapping[str, str]) -> Doubts:
    """The nodes at which a visit pays more than the one before."""
    visits = sorted(int(match[1]) for name in headers if (match := re.fullmatch(r"reward_(\d+)", name)))
    for place, data in rows if len(visits) > 1 else ():
        pays = {"reward_1": data.get("reward", 1.0)} | data
        for earlier, later in itertools.pairwise(f"reward_{visit}" for visit in visits):
            if (more := pays.get(later, 0.0)) > (less := pays.get(earlier, 0.0)):
                yield (
                    f"node {data['id']!r}: increments must not increase",
                    f"{place}, column {headers[later]!r}: {more:g} is more than the {less:g} that the visit "
                    "before pays; the rewards for repeated visits must not increase",
                )
                break
