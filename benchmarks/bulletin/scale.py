"""Time and peak memory of the whole `bulletin` command on a large simulated export.

    python benchmarks/bulletin/scale.py [--diseases 50] [--regions 400] [--years 10] [--jobs 2]

The export is one long CSV file with a row for every week, district and disease, and the districts
have a map. Some diseases have an outbreak and some a winter epidemic, so the document has its full
number of forecasts and pictures. Memory is the peak of the sum over the command and its workers.
"""

import argparse
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import shapely

from simulators.signals import quiet_feed, with_thin_outbreak

sys.path.insert(0, str(Path(__file__).parents[1]))
from scale import EPIRHYTHM, measured


def simulate(folder, diseases, regions, years):
    rng = np.random.default_rng(0)
    feeds = [quiet_feed(rng, regions, years=years) for _ in range(diseases)]
    places, names = feeds[0].places, feeds[0].panel.regions
    weeks = pd.date_range(end="2025-01-13", periods=len(feeds[0].means), freq="7D")
    counts = []
    for at, feed in enumerate(feeds):
        own = feed.panel.counts
        if at % 10 == 1:
            own = with_thin_outbreak(replace(feed, places=places), rng, 3)[0].panel.counts
        if at % 10 == 2:
            peaks = 3 + rng.normal(0, 1.5, len(weeks) // 52 + 2)
            apart = (weeks[-1] - weeks).days.to_numpy()[:, None] / 7 + peaks
            apart -= 52.18 * np.arange(len(peaks))
            wave = 20 * np.exp(-0.5 * (apart / 4) ** 2).sum(axis=1)
            own = own + rng.poisson(wave[:, None] * feed.means.mean(axis=0))
        counts.append(own.astype(np.int64))
    keys = {
        "district": pa.array(np.tile(names, diseases)),
        "disease": pa.array(np.repeat([f"Disease {n + 1}" for n in range(diseases)], regions)),
    }
    plain = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with (folder / "export.csv").open("wb") as file:
        file.write(b"date,district,disease,cases\n")
        for day, cases in zip(weeks.strftime("%Y-%m-%d"), np.hstack(counts), strict=True):
            columns = {"date": pa.repeat(day, cases.size), **keys, "cases": cases}
            pyarrow.csv.write_csv(pa.table(columns), file, plain)
    points, frame = shapely.points(5 * places + [7, 48]), shapely.box(7, 48, 12, 53)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame).geoms
    shapes = [next(cell for cell in cells if cell.contains(point)) & frame for point in points]
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in zip(names, shapes, strict=True)
    ]
    (folder / "map.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"diseases": 50, "regions": 400, "years": 10, "jobs": 2}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        simulate(folder := Path(name), options.diseases, options.regions, options.years)
        export, out = folder / "export.csv", folder / "week"
        given = ["--each", "disease", "--map", folder / "map.geojson", "--jobs", str(options.jobs)]
        seconds, memory = measured([*EPIRHYTHM, "bulletin", export, *given, "-o", out])
        signals, forecasts = (pd.read_csv(out / n) for n in ("signals.csv", "tables/forecast.csv"))
        print(
            f"{export.stat().st_size / 1e6:,.0f} MB: {seconds:.0f} s and {memory / 1e3:.2f} GB "
            f"for {len(signals)} signals, {forecasts['disease'].nunique()} forecasts and "
            f"{len(list(out.glob('pictures/*')))} pictures"
        )


if __name__ == "__main__":
    main()
