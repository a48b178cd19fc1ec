"""GeoJSON maps: their shapes, centres and neighbours."""

import json
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from epirhythm.core.errors import InputError
from epirhythm.core.geography import unbroken

# About 100 m: simplifying a map region by region opens slivers along shared borders.
_TOUCHING_DEGREES = 1e-3
_CONVERT = "Convert it with: ogr2ogr -f GeoJSON -t_srs EPSG:4326 new.geojson OLD"


def read_features(source: Path | str | Mapping[str, Any]) -> tuple[pd.DataFrame, list[Any]]:
    """A row of properties and a Shapely geometry for each feature of the map that has one."""
    file = "the map" if isinstance(source, Mapping) else str(source)
    content = source if isinstance(source, Mapping) else _load(Path(source))
    try:
        features = [content] if content["type"] == "Feature" else content["features"]
        features = [feature for feature in features if feature.get("geometry")]
        with np.errstate(invalid="ignore"):
            shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
        rows = [{**(f.get("properties") or {}), "feature id": f.get("id")} for f in features]
    except (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
        raise InputError("This is not a GeoJSON collection of features.", _CONVERT, file) from None
    points = shapely.get_coordinates(shapes)
    if not len(points):
        raise InputError("The map has no shapes.", "Give --map one feature a region.", file)
    if (outside := ~(np.abs(points) <= (360, 90.001)).all(axis=1)).any():
        x, y = points[outside][0]
        raise InputError(
            f"The map is not in degrees of longitude and latitude: it has the point {x:g}, {y:g}.",
            "Convert it to EPSG:4326, as to_crs(4326) does."
            if isinstance(source, Mapping)
            else _CONVERT,
            file,
        )
    kept = [at for at, shape in enumerate(shapes) if not shape.is_empty]
    plain = [{k: v for k, v in rows[at].items() if isinstance(v, str | Real)} for at in kept]
    return pd.DataFrame(plain, dtype=object), [_mended(shapes[at]) for at in kept]


def _load(path: Path) -> Any:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"The map cannot be opened ({error.strerror}).",
            "Check the name after --map.",
            str(path),
        ) from None
    try:
        try:
            return json.loads(raw)
        except UnicodeDecodeError:
            return json.loads(raw.decode("cp1252"))
    except (ValueError, RecursionError):
        raise InputError("This is not GeoJSON.", _CONVERT, str(path)) from None


def _mended(shape: Any) -> Any:
    shape = unbroken(shapely.force_2d(shape))
    if shape.geom_type == "GeometryCollection" and shape.area > 0:
        parts = [unbroken(part) for part in shape.geoms if part.area > 0]
        return unbroken(shapely.union_all(shapely.make_valid(parts, method="structure")))
    if shape.is_valid:
        return shape
    mended = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    return shape.centroid if mended.is_empty else mended


def centres(shapes: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """The centroid of each shape's largest part, which far islands cannot pull out to sea."""
    found = {}
    for region, shape in shapes.items():
        centre = max(shapely.get_parts(shape), key=lambda part: part.area).centroid
        found[region] = (centre.x - 360 * round(centre.x / 360), centre.y)
    return found


def neighbours(shapes: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """The regions that share a border or a corner with each region."""
    names, areas = list(shapes), np.array(list(shapes.values()), dtype=object)
    found: dict[str, list[str]] = {name: [] for name in names}
    tree = shapely.STRtree(areas)
    # A turn further east, the areas that end at longitude -180 meet those that end at 180.
    turned = shapely.transform(areas, lambda points: points + np.array([360, 0]))
    near, across = (
        tree.query(some, "dwithin", distance=_TOUCHING_DEGREES) for some in (areas, turned)
    )
    for one, other in np.unique(np.hstack([near, across, across[::-1]]).T, axis=0):
        if one != other:
            found[names[one]].append(names[other])
    return {name: tuple(others) for name, others in found.items()}
