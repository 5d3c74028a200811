"""The heart rate from video against oximeters, and the speed and memory of decoding (Linux).

    python benchmarks/video.py

The first part needs `phonecam` under RRLIB_DATA; see book/video.md.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import rrlib
from rrlib.teaching.filming import film, fingertip

CODECS = {"H.264": ("libx264", "yuv420p"), "HEVC, 10-bit": ("libx265", "yuv420p10le")}
DROPPED = 0.02
# The peak is the kernel's own: ru_maxrss would start from that of the parent process.
READ = """
import pathlib, re, sys, time, rrlib
start = time.perf_counter()
rrlib.read(sys.argv[1])
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(time.perf_counter() - start, int(peak) / 1024)
"""


def heart_rate_errors(data: Path, person: str, video: Path, codec: str) -> pd.DataFrame:
    """The default method's rows, with the error of each heart rate (beats/min).

    The reference is the median of the working oximeters in each second, averaged over the row's
    32 s. Both recordings are taken to start together.
    """
    colours = pd.read_csv(data / "ppg-csv" / "Left" / f"{person}.csv").to_numpy()
    kept = np.random.default_rng(0).random(len(colours)) >= DROPPED
    kept[0] = True
    film(video, np.flatnonzero(kept) / 30, fingertip(colours[kept]), *CODECS[codec])
    rec = rrlib.read(video)
    rows = rrlib.estimate(rec.ppg, rec.fs)
    pulses = pd.read_csv(data / "gt" / f"{person}.csv").filter(regex=r"^Pulse \d")
    truth = pulses.where(pulses > 0).median(axis=1).rolling(32, min_periods=1).mean()
    error = rows["heart_rate"] - truth.reindex(rows["time"].round() - 1).to_numpy()
    return rows.assign(error=error.abs(), colour=rec.info["column"])


def summary(rows: pd.DataFrame) -> dict[str, object]:
    """Shares in per cent. A row without a reference counts as a miss."""
    heart, both = rows[rows["heart_rate"].notna()], rows[rows["rate"].notna()]
    return {
        "colour": "/".join(rows["colour"].unique()),
        "rows": len(rows),
        "with a heart rate": 100 * len(heart) / len(rows),
        "of those, within 3": 100 * (heart["error"] <= 3).mean(),
        "with a breathing rate": 100 * len(both) / len(rows),
        "of these, within 3": 100 * (both["error"] <= 3).mean(),
        "MAE": heart["error"].mean(),
    }


def accuracy(data: Path, video: Path) -> None:
    people = sorted(path.stem for path in (data / "gt").glob("*.csv"))
    for codec in CODECS:
        rows = {person: heart_rate_errors(data, person, video, codec) for person in people}
        rows["all"] = pd.concat(rows.values())
        table = pd.DataFrame([summary(one) for one in rows.values()], list(rows))
        print(codec, table.round(1).to_string(), sep="\n", flush=True)


def speed(video: Path) -> None:
    """Encoding 1080p is slow, so two seconds are encoded and their packets repeated.

    Only H.264 gets a long video, since HEVC would take a quarter of an hour to read.
    """
    import av

    beat = rrlib.simulate.ppg(2, 30, heart_rate=90, baseline=0, amplitude=0, frequency=0)
    colours, clip = np.array([180, 60, 30]) - 2 * beat.ppg[:, None], video.with_stem("clip")
    for codec, settings in CODECS.items():
        film(clip, beat.time, fingertip(colours, (1920, 1080)), *settings, crf="-1", b="15M")
        for seconds in (30, 600) if codec == "H.264" else (30,):
            with av.open(str(video), "w") as out, av.open(str(clip)) as source:
                stream = out.add_stream_from_template(source.streams.video[0])
                for start in range(0, seconds, 2):
                    source.seek(0)
                    for packet in (p for p in source.demux() if p.size):
                        shift = round(start / packet.time_base)
                        packet.pts, packet.dts = packet.pts + shift, packet.dts + shift
                        packet.stream = stream
                        out.mux(packet)
            took, peak = map(
                float, subprocess.check_output([sys.executable, "-c", READ, video]).split()
            )
            print(
                f"{codec}, 1080p, {seconds} s, {video.stat().st_size / 1e6:.0f} MB: read in "
                f"{took:.1f} s, {30 * seconds / took:.0f} frames/s, peak {peak:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    phonecam = Path(os.environ.get("RRLIB_DATA", ""), "phonecam", "data")
    with tempfile.TemporaryDirectory() as folder:
        if phonecam.is_dir():
            accuracy(phonecam, Path(folder, "finger.mp4"))
        else:
            print("The heart rate was not scored: RRLIB_DATA has no phonecam.")
        speed(Path(folder, "finger.mp4"))
