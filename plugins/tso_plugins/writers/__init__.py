"""Built-in writers of plans."""

import tso_framework as tso
from tso_plugins.writers.geojson import GeoJsonWriter
from tso_plugins.writers.geopackage import GeoPackageWriter
from tso_plugins.writers.gpx import GpxWriter
from tso_plugins.writers.kml import KmlWriter
from tso_plugins.writers.mavlink import QgcPlanWriter, WaypointsWriter
from tso_plugins.writers.picture import PictureWriter
from tso_plugins.writers.report import ReportWriter
from tso_plugins.writers.tables import DirectionsWriter, ItineraryWriter, ReachWriter


@tso.hookimpl
def register_writers() -> list[type[tso.Writer]]:
    return [
        PictureWriter,
        ReportWriter,
        GeoJsonWriter,
        GpxWriter,
        KmlWriter,
        GeoPackageWriter,
        ItineraryWriter,
        DirectionsWriter,
        ReachWriter,
        QgcPlanWriter,
        WaypointsWriter,
    ]
