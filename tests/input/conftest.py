import json
import warnings

import pytest


@pytest.fixture
def save(tmp_path):
    """Write text, bytes or a JSON document to a scratch file, and return its path."""

    def write(name, content):
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def layer(save):
    """Write a GeoJSON file from (geometry type, coordinates, properties) triples."""

    def write(name, *features, **members):
        listed = [
            {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": points}}
            for kind, points, properties in features
        ]
        return save(name, {"type": "FeatureCollection", "features": listed, **members})

    return write


@pytest.fixture
def heard():
    """Run a function, and return its result with all the warnings that it raised, as one text."""

    def run(function, *arguments, **keywords):
        with warnings.catch_warnings(record=True, action="always") as said:
            result = function(*arguments, **keywords)
        return result, "\n".join(str(one.message) for one in said)

    return run
