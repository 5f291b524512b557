"""How much input is accepted. Each limit is far above real use."""

from __future__ import annotations

from tso_framework.errors import InputError

MAX_BYTES = 256 * 2**20  # of one file, and of a workbook or an archive once unpacked
MAX_SCENARIO_BYTES = 2**20
MAX_NODES = 1_000_000
MAX_ROWS = 5_000_000  # of a table; also the most edges
MAX_CELLS = 50_000_000
MAX_COLUMNS = 2_000
MAX_NESTING = 64
MAX_ARCHIVED = 10_000  # files in one archive
MAX_GDAL_SECONDS = 300  # for one map file
MAX_GDAL_MEMORY = 4 * 2**30
MAX_RASTER_CELLS = 25_000_000  # of the part that is read
MAX_HAZARDS = 10_000
MAX_HAZARD_SITES = 5_000  # hazards on free travel take a matrix of all pairs


def at_most(limit: int, count: int, what: str, place: object) -> None:
    """Refuse a count above its limit."""
    if count > limit:
        raise InputError(f"{place}: more than {limit:,} {what}, which is the limit")
