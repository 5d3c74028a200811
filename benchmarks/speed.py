"""Time every method beside NeuroKit2 and HeartPy on the real records, on one core.

    RRLIB_DATA=/path/to/data python benchmarks/speed.py [--save]

With --save, the figures go to data/speed.csv and data/scaling.csv, which chapter 9 reads.
"""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # must precede NumPy's import
    os.environ[variable] = "1"

if hasattr(os, "sched_setaffinity"):  # so that no method gains from a second core
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import rrlib  # noqa: E402
from rrlib.evaluation import peers  # noqa: E402
from rrlib.replication.studies import leaderboard  # noqa: E402
from rrlib.sources import ROOT  # noqa: E402

ROUNDS = 3
RACED = {
    "tracker": rrlib.METHODS["tracker"],
    "neurokit2": peers.neurokit_route,
    "ar-fusion": rrlib.METHODS["ar-fusion"],
}
# Whole processes, from a CSV file to a CSV file.
NEUROKIT = """
import neurokit2 as nk, pandas as pd
x, k = pd.read_csv("ppg.csv")["ppg"].to_numpy(), dict(sampling_rate=125)
peaks = nk.ppg_findpeaks(nk.ppg_clean(x, **k), **k)["PPG_Peaks"]
rate = nk.rsp_rate(nk.ecg_rsp(nk.signal_rate(peaks, desired_length=len(x), **k), **k), **k)
pd.Series(rate[::375]).to_csv("rates.csv")
"""
ESTIMATE = ["-m", "rrlib", "estimate", "ppg.csv", "--output", "rates.csv"]
PROCESSES = {
    "tracker": ESTIMATE,
    "ar-fusion": [*ESTIMATE, "--method", "ar-fusion"],
    "neurokit2": ["-c", NEUROKIT],
}
FIRST_CALLS = """
import time
start = time.perf_counter()
import rrlib
rec = rrlib.simulate.ppg(480, 125)
for method in rrlib.METHODS:
    rrlib.estimate(rec, method=method)
print(time.perf_counter() - start)
"""
LONG_RUN = """
import re, timeit, numpy as np, rrlib
minutes = rrlib.simulate.ppg(600, 125).ppg
rrlib.estimate(minutes, 125)
x = np.tile(minutes, 6 * {hours})
print(min(timeit.repeat(lambda: rrlib.estimate(x, 125), number=1, repeat=5)))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def warm(methods, recordings, rounds):
    """Mean milliseconds per record. The methods take turns, so that all meet the same machine."""
    seconds = np.zeros((rounds, len(methods)))
    for method in methods.values():
        method(recordings[0].ppg, recordings[0].fs)
    for round_ in range(rounds):
        for rec in recordings:
            for i, method in enumerate(methods.values()):
                start = time.perf_counter()
                method(rec.ppg, rec.fs)
                seconds[round_, i] += time.perf_counter() - start
    return pd.Series(1000 * np.median(seconds, axis=0) / len(recordings), index=list(methods))


def cold(arguments, rec):
    """Seconds for a whole process."""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"time": rec.time, "ppg": rec.ppg}).to_csv(f"{folder}/ppg.csv", index=False)
        command, start = [sys.executable, *arguments], time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def scaling():
    """The tracker's seconds and whole-process peak memory on long recordings (Linux)."""
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    make = re.sub(r"\((?:R|TM)\)| (?:CPU|Processor|@).*", "", name[1]) if name else ""
    processor = f"one core of an {make or platform.machine()} processor"
    rows = []
    for hours in (1, 6, 24):
        output = subprocess.check_output([sys.executable, "-c", LONG_RUN.format(hours=hours)])
        seconds, kilobytes = map(float, output.split())
        rows.append((hours, seconds, kilobytes / 1024, processor))
    return pd.DataFrame(rows, columns=["hours", "seconds", "peak_mb", "processor"])


def main():
    datasets = rrlib.datasets
    recordings = [datasets.load(d, r) for d in leaderboard.SETS for r in datasets.records(d)]
    others = {name: f for name, f in (rrlib.METHODS | peers.PEERS).items() if name not in RACED}
    times = pd.concat([warm(RACED, recordings, ROUNDS), warm(others, recordings[::3], 1)])
    speed = times.rename_axis("method").to_frame("ms_per_record")
    rec = datasets.load("bidmc", "01")
    for name, arguments in PROCESSES.items():
        runs = [cold(arguments, rec) for _ in range(5)]
        speed.loc[name, ["first_s", "cold_s"]] = runs[0], np.median(runs)
    first_calls = float(subprocess.check_output([sys.executable, "-c", FIRST_CALLS]))
    print(f"Importing rrlib and calling each method once on 8 minutes: {first_calls:.1f} s")
    long = scaling()
    print(
        speed.assign(times_neurokit2=times["neurokit2"] / times).round(2), long.round(2), sep="\n"
    )
    if "--save" in sys.argv:
        speed.round(2).to_csv(ROOT / "data" / "speed.csv")
        long.round(2).to_csv(ROOT / "data" / "scaling.csv", index=False)


if __name__ == "__main__":
    main()
