"""Made-up maps in the formats that people publish."""

import io
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import shapely

A, B, C, D = (8.0, 47.0), (8.01, 47.0), (8.02, 47.0), (8.01, 47.01)
ROADS = [(shapely.LineString([A, B, C]), {"reward": 4.0}), (shapely.LineString([B, D]), {"reward": 1.0})]
WELLS = [
    (shapely.Point(C), {"name": "Mühle", "reward": 5.0}),
    (shapely.Point(D), {"name": "Dam", "reward": 2.0}),
]
MARSH = [(shapely.box(8.012, 46.999, 8.018, 47.001), {"zone": "wet"})]


def write(path, features, crs="EPSG:32632", named=True, **options):
    """Save shapes that are in degrees, and their attributes, through GDAL."""
    move = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shapes = shapely.transform([shape for shape, _ in features], move, interleaved=False)
    names = list(features[0][1])
    columns = [np.array([data[name] for _, data in features]) for name in names]
    columns = [column.astype(object) if column.dtype.kind == "U" else column for column in columns]
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        columns,
        names,
        geometry_type=shapes[0].geom_type,
        crs=crs if named else None,
        **options,
    )
    return path


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def kml(body):
    return f'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


KML_SITES = """<Folder><name>Wells</name>
<Placemark><name>Mühle</name><ExtendedData><Data name="reward"><value>5</value></Data>
<Data name="Hover (min)"><value>2</value></Data></ExtendedData>
<Point><coordinates>8.02,47,430</coordinates></Point></Placemark>
<Placemark><name>Dam</name><Point><coordinates>8.01,47.01</coordinates></Point></Placemark></Folder>"""
KML_ZONES = """<Folder><name>Marsh</name><Placemark><name>Reeds</name><Polygon><outerBoundaryIs><LinearRing>
<coordinates>8.012,46.999 8.018,46.999 8.018,47.001 8.012,47.001 8.012,46.999</coordinates>
</LinearRing></outerBoundaryIs></Polygon></Placemark></Folder>"""

GPX = """<?xml version="1.0"?>
<gpx version="1.1" creator="a test" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="47" lon="8.02"><ele>430</ele><name>Mühle</name></wpt>
<wpt lat="47.01" lon="8.01"><name>Dam</name></wpt>
<rte><rtept lat="47" lon="8.01"/><rtept lat="47.01" lon="8.01"/></rte>
<trk><trkseg><trkpt lat="47" lon="8"/><trkpt lat="47" lon="8.01"/><trkpt lat="47" lon="8.02"/></trkseg></trk>
</gpx>"""

OSM_NODES = {1: A, 2: B, 3: C, 4: D}
OSM_WAYS = {
    7: ([1, 2, 3], {"highway": "residential"}),
    8: ([2, 4], {"highway": "track", "oneway": "yes"}),
    9: ([1, 4], {"waterway": "stream"}),
}


def osm_xml():
    nodes = [f'<node id="{node}" lat="{lat}" lon="{lon}"/>' for node, (lon, lat) in OSM_NODES.items()]
    ways = [
        f'<way id="{way}">'
        + "".join(f'<nd ref="{node}"/>' for node in nodes)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for way, (nodes, tags) in OSM_WAYS.items()
    ]
    return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, "</osm>"])


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + _varint(number // 128)


def _field(number, value):
    """One field of a protocol buffer: a whole number, or bytes."""
    if isinstance(value, int):
        return _varint(8 * number) + _varint(value)
    return _varint(8 * number + 2) + _varint(len(value)) + value


def osm_pbf():
    """The same map in OpenStreetMap's binary form. Signed numbers, all positive here, are stored doubled."""
    words = [
        "",
        *dict.fromkeys(word for _, tags in OSM_WAYS.values() for tag in tags.items() for word in tag),
    ]
    nodes = b"".join(
        _field(1, _field(1, 2 * node) + _field(8, round(2e7 * lat)) + _field(9, round(2e7 * lon)))
        for node, (lon, lat) in OSM_NODES.items()
    )
    ways = b"".join(
        _field(
            3,
            _field(1, way)
            + _field(2, bytes(map(words.index, tags)))
            + _field(3, bytes(map(words.index, tags.values())))
            + _field(8, bytes((2 * np.diff([0, *members])).tolist())),
        )
        for way, (members, tags) in OSM_WAYS.items()
    )
    table = b"".join(_field(1, word.encode()) for word in words)
    blocks = {
        b"OSMHeader": _field(4, b"OsmSchema-V0.6"),
        b"OSMData": _field(1, table) + _field(2, nodes) + _field(2, ways),
    }
    content = b""
    for kind, block in blocks.items():
        header = _field(1, kind) + _field(3, len(blob := _field(1, block)))
        content += len(header).to_bytes(4, "big") + header + blob
    return content
