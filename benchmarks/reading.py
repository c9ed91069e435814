"""The reader's speed and memory, on simulated rows in NDBC's layout and as a narrow CSV.

The baseline is `pandas.read_csv`, which parses the same numbers but builds no times and no audit.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from measure import in_child, peak_megabytes, serve

HEADERS = {
    "NDBC": "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES "
    " ATMP  WTMP  DEWP  VIS  TIDE\n"
    "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC   mi    ft\n",
    "CSV": "time,hs,tz,u10\n",
}
REST = "270 1013.2  10.1  11.2 999.0 99.0 99.00"


def write(path, layout, minutes, years=np.inf, size=np.inf):
    """Repeat one simulated year, up to a number of years or of bytes."""
    import voronoicontour as vc

    times = np.arange("2001", "2002", minutes, dtype="datetime64[m]").tolist()
    states = vc.simulate_series(vc.load_model("worldwide-3d"), len(times), 0.98).tolist()
    year = "".join(
        f"YEAR {t:%m %d %H %M} 240 {u:4.1f} {1.2 * u:4.1f} {h:5.2f} {1.3 * p:5.2f} {p:5.2f} "
        f"{REST}\n"
        if layout == "NDBC"
        else f"YEAR-{t:%m-%d %H:%M:%S},{h:.2f},{p:.2f},{u:.2f}\n"
        for t, (h, p, u) in zip(times, states, strict=True)
    )
    with open(path, "w") as stream:
        stream.write(HEADERS[layout])
        for number in range(int(min(years, size // len(year)))):
            stream.write(year.replace("YEAR", str(1700 + number)))


def parse(path):
    import pandas

    start = time.process_time()
    pandas.read_csv(path, sep=r"\s+", skiprows=[1])
    return {"seconds": time.process_time() - start}


def read(path):
    import pandas  # noqa: F401

    from voronoicontour.io.records.read import read_record

    warnings.simplefilter("ignore")
    start = time.process_time()
    rows = len(read_record(path))
    return {"rows": rows, "seconds": time.process_time() - start, "memory": peak_megabytes()}


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.txt"
        write(path, "NDBC", 60, years=45)
        own, plain = (in_child("reading.py", work, path)["seconds"] for work in ("read", "parse"))
        print(f"45 years of hourly NDBC rows: {own:.2f} CPU-seconds; pandas alone {plain:.2f}")
        for layout in HEADERS:
            write(path, layout, 10, size=499e6)
            own, size = in_child("reading.py", "read", path), os.path.getsize(path) / 1e6
            print(
                f"{size:.0f} MB as {layout}, {own['rows']:,} rows: {own['seconds']:.0f} "
                f"CPU-seconds, a peak of {own['memory'] / size:.2f} times its size"
            )


if __name__ == "__main__":
    serve({"read": read, "parse": parse}) if sys.argv[1:] else main()
