"""Check every contour in a folder, and give one table.

    check_folder.py FOLDER [--model MODEL] [--data RECORD] [--years 50] [-o table.csv]

With neither a model nor data, only the geometry is judged. The exit status is 1 if any contour
fails or cannot be read. Without a folder, three contours are made and checked as a demonstration.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import voronoicontour as vc

ENDINGS = {".json", ".csv", ".txt", ".xlsx", ".stl", ".ply", ".obj", ".vtp"}


def demonstration() -> Path:
    """Write a sound contour, one with unsafe hollows and one with a loop."""
    folder, model = Path("contours"), vc.load_model("west-shetland-total")
    folder.mkdir(exist_ok=True)
    probability = vc.exceedance_probability(25, model.state_hours)
    sound = vc.voronoi_contour(model, probability)
    vc.save(sound, folder / "voronoi.csv")
    vc.save(vc.iform_contour(model, probability), folder / "iform.csv")
    rows = [1, 0, *range(2, len(sound.vertices))]
    vc.save(sound.to_frame().iloc[rows], folder / "looped.csv")
    return folder


def row_for(path: Path, options: argparse.Namespace, model, record) -> dict:
    """Judge one file; one that cannot be read gets a row too."""
    try:
        contour = vc.load_contour(path, names=options.names)
        hours = getattr(model or record, "state_hours", None) or contour.state_hours
        if options.years and not hours:
            raise vc.ContourError("--years needs a model or a record with a state duration.")
        target = vc.exceedance_probability(options.years, hours) if options.years else None
        found = vc.assess(contour, model, data=record, probability=target, severe=options.severe)
    except vc.ContourError as error:
        return {"file": path.name, "result": "unread", "verdict": str(error)}
    faults = sorted({fault.kind for fault in found.geometry.faults}) if found.geometry else []
    sound = found.geometry is None or found.geometry.ok
    row = {
        "file": path.name,
        "result": found.outcome if found.passed else "FAIL",
        "geometry": "sound" if sound else ", ".join(faults) or "broken",
        "size": found.measured.volume,
    }
    if found.worst and found.target:
        row["worst / target"] = found.worst.probability / found.target
        row["severe / target"] = found.severe.probability / found.target
    if found.storms:
        first = found.storms.sides[0] if found.storms.sides else None
        row["storms"] = f"{len(first.storms)} {first.side}" if first else "none"
        row["expected"] = found.storms.expected
    return row | {"verdict": found.verdict}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of contours, or one file")
    parser.add_argument("--model", help="a model's name or file")
    parser.add_argument("--data", type=Path, help="a record whose storms are counted")
    parser.add_argument("--columns", help="the record's columns, such as hs,tz,u10")
    parser.add_argument("--years", type=float, help="the return period that each should have")
    parser.add_argument("--names", help="the contours' variables, where files do not name them")
    parser.add_argument("--severe", action="store_true", help="judge the severe side alone")
    parser.add_argument("-o", "--output", type=Path, help="a .csv of the table and the verdicts")
    options = parser.parse_args()
    demonstrating = options.folder is None
    if demonstrating:
        options.folder, options.model, options.years = demonstration(), "west-shetland-total", 25

    paths = [options.folder]
    if options.folder.is_dir():
        others = {path.resolve() for path in (options.data, options.output) if path}
        paths = [p for p in sorted(options.folder.iterdir()) if p.suffix.lower() in ENDINGS]
        paths = [path for path in paths if path.resolve() not in others]
    if not paths:
        parser.error(f"{options.folder} has no files that end in {', '.join(sorted(ENDINGS))}")
    try:
        model = vc.load_model(options.model) if options.model else None
        record = vc.read_record(options.data, columns=options.columns) if options.data else None
        table = pd.DataFrame([row_for(path, options, model, record) for path in paths])
        table["verdict"] = table.pop("verdict")
        if options.output:
            vc.save(table, options.output)
    except vc.ContourError as error:
        parser.error(str(error))
    shown = table.drop(columns="verdict")
    print(shown.to_string(index=False, na_rep="", float_format="{:.4g}".format))
    for row in table[table.result != "pass"].itertuples():
        print(f"\n{row.file}: {row.verdict}")
    return int(table.result.isin(["FAIL", "unread"]).any() and not demonstrating)


if __name__ == "__main__":
    sys.exit(main())
