"""Built-in readers of network files."""

import tso_framework as tso
from tso_plugins.readers.chao import ChaoReader
from tso_plugins.readers.geojson import GeoJsonReader, GisReader
from tso_plugins.readers.gmns import GmnsReader
from tso_plugins.readers.graphml import GraphmlReader
from tso_plugins.readers.matrix import MatrixReader
from tso_plugins.readers.nodelink import NodeLinkReader
from tso_plugins.readers.oplib import OplibReader
from tso_plugins.readers.sop import SetOrienteeringReader
from tso_plugins.readers.tables import TableReader
from tso_plugins.readers.toptw import TimeWindowsReader
from tso_plugins.readers.tsiligirides import TsiligiridesReader


@tso.hookimpl
def register_readers() -> list[type[tso.Reader]]:
    """The last is asked first, so the list begins with the reader that takes any file."""
    return [
        TableReader,
        GmnsReader,
        MatrixReader,
        TsiligiridesReader,
        ChaoReader,
        TimeWindowsReader,
        OplibReader,
        SetOrienteeringReader,
        NodeLinkReader,
        GeoJsonReader,
        GraphmlReader,
        GisReader,
    ]
