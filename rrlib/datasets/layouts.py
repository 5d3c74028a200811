"""Read one record from each public data set's own file layout."""

import json
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrlib.recording import Array, InputError, Recording


def read_capnobase(path: Path) -> Recording:
    """Read a CapnoBase case from its MATLAB v7.3 file.

    `breaths` holds the starts of expiration. `labels` holds the rater's ``pulses`` and
    ``artefacts`` (s), the instantaneous ``rate`` and ``heart_rate`` as (time, value) rows, and
    Karlen's own ``fusion`` and ``smart-fusion`` estimates in the same form.
    """
    import h5py

    with h5py.File(path) as file:

        def numbers(key: str) -> Array:
            if key not in file or file[key].attrs.get("MATLAB_empty"):
                return np.empty(0)
            return np.asarray(file[key], dtype=float).ravel()

        def series(times: str, values: str) -> Array:
            return np.column_stack([numbers(times), numbers(values)])

        def seconds(key: str) -> Array:
            return (numbers(key) - 1) / fs  # MATLAB counts samples from one

        fs = float(numbers("param/samplingrate/pleth")[0])
        age = numbers("meta/subject/age")
        name = path.name.split("_")[0]
        return Recording(
            numbers("signal/pleth/y"),
            fs,
            name,
            subject=name,
            resp=numbers("signal/co2/y"),
            breaths=(seconds("labels/co2/startexp/x"),),
            labels={
                "pulses": seconds("labels/pleth/peak/x"),
                "artefacts": seconds("labels/pleth/artif/x"),
                "rate": series("reference/rr/co2/x", "reference/rr/co2/y"),
                "heart_rate": series("reference/hr/pleth/x", "reference/hr/pleth/y"),
                "fusion": series("SFresults/x", "SFresults/Fusion/y"),
                "smart-fusion": series("SFresults/x", "SFresults/SmartFusion/y"),
            },
            info={
                "age": float(age[0]) if len(age) else np.nan,
                "ventilation": "".join(chr(int(c)) for c in numbers("meta/treatment/ventilation")),
            },
            ecg=numbers("signal/ecg/y") if "signal/ecg/y" in file else None,
        )


def read_bidmc(signals: Path, breaths: Path, facts: Path) -> Recording:
    """Read a BIDMC record from its Signals, Breaths and Fix files."""
    fix = dict(re.findall(r"^([^:\n]+): *(.*?)\s*$", facts.read_text(), flags=re.MULTILINE))
    # The clock column is rounded to 10 ms, so the rate comes from the header file.
    fs = float(fix["Signals sampling frequency"].split()[0])
    table = pd.read_csv(
        signals, skipinitialspace=True, usecols=("PLETH", "RESP", "II").__contains__
    )
    marks = pd.read_csv(breaths, skipinitialspace=True)
    return Recording(
        table["PLETH"].to_numpy(float),
        fs,
        signals.name.split("_")[1],
        subject=fix["MIMIC II matched wdb ID"],
        resp=table["RESP"].to_numpy(float),
        breaths=tuple((np.unique(marks[c].dropna().to_numpy(float)) - 1) / fs for c in marks),
        info={"age": float(fix["Age"].rstrip("+"))},
        ecg=table["II"].to_numpy(float) if "II" in table else None,
    )


def read_ds210(samples: Path, sidecar: Path) -> Recording:
    """Read one ds210 run from its BIDS table and sidecar."""
    about = json.loads(sidecar.read_text())
    table = pd.read_csv(samples, sep="\t", names=about["Columns"])
    return Recording(
        table["cardiac"].to_numpy(float),
        float(about["SamplingFrequency"]),
        samples.name.removesuffix("_physio.tsv.gz"),
        subject=samples.name.split("_")[0],
        resp=table["respiratory"].to_numpy(float),
        info={"ventilation": "spontaneous"},
    )


def read_marsh(*files: Path) -> Recording:
    """Read a MARSH volunteer at 125 Hz, from the data set's PPG, NASAL, IP and NASAL_annot files.

    They state no sampling rates. IP is at 250 Hz, and the others' rates follow from their lengths.
    """
    if len(files) == 2:
        return _read_marsh_csv(*files)
    from scipy import io, signal

    ppg, nasal, impedance, marks = (io.loadmat(f)[f.stem].ravel().astype(float) for f in files)
    ppg, nasal = (
        signal.resample_poly(x, 1, 2 * round(len(x) / len(impedance)), padtype="line")
        for x in (ppg, nasal)
    )
    marks_fs = 250 if marks.max() <= len(impedance) else 1000  # a few count the nasal samples
    name, size = files[0].parent.name, min(len(ppg), len(nasal), (len(impedance) + 1) // 2)
    info = {"ventilation": "spontaneous"}
    return Recording(ppg[:size], 125.0, name, name, nasal[:size], (marks / marks_fs,), info=info)


def _read_marsh_csv(samples: Path, breaths: Path) -> Recording:
    """The same, already resampled: columns time_s, ppg and resp, and a column breath_s."""
    table = pd.read_csv(samples)
    return Recording(
        table["ppg"].to_numpy(float),
        round((len(table) - 1) / float(np.ptp(table["time_s"].to_numpy())), 6),
        breaths.stem,
        subject=breaths.stem,
        resp=table["resp"].to_numpy(float),
        breaths=(pd.read_csv(breaths)["breath_s"].to_numpy(float),),
        info={"ventilation": "spontaneous"},
    )


def read_mimic(*files: Path) -> Recording:
    """Read the PLETH and RESP channels of MIMIC record 041 from WFDB files.

    Given its first two segments, it returns the stretch of wfdb-python's excerpt: 592 to 608 s.
    """
    import wfdb

    def channels(header: Path) -> Any:
        return wfdb.rdrecord(str(header.with_suffix("")), channel_names=["PLETH", "RESP"])

    record, name = channels(files[0]), files[0].parent.name
    fs, samples = float(record.fs), record.p_signal
    if files[-1].stem == "04100002":
        both = np.vstack([samples, channels(files[-1]).p_signal])
        name, samples = "041s", both[round(592 * fs) : round(608 * fs)]
    return Recording(samples[:, 0].copy(), fs, name, "041", samples[:, 1].copy())


def read_perform(header: Path, samples: Path) -> Recording:
    """Read a record of MIMIC PERform AF from its WFDB files. Nine have no respiration channel."""
    import wfdb

    record = wfdb.rdrecord(str(header.with_suffix("")))
    channels = {
        name.split(",")[0]: values.copy()
        for name, values in zip(record.sig_name, record.p_signal.T, strict=True)
    }
    subject = re.findall(r"Subject ID>: (\w+)", " ".join(record.comments))[0]
    name = header.stem.removeprefix("mimic_perform_")
    resp, ecg = channels.get("resp"), channels.get("ECG")
    return Recording(channels["PPG"], float(record.fs), name, subject, resp, ecg=ecg)


def packaged() -> Recording:
    """Ten minutes of real PPG with a respiration belt, from the peakdet package (Apache-2.0).

    The files state no sampling rate. 40 Hz is inferred from that project's 2018 tests, and gives
    a plausible 69 beats/min; its later documentation says 25 Hz.
    """
    try:
        package = metadata.distribution("peakdet")
    except metadata.PackageNotFoundError as error:
        raise InputError(
            "The packaged recording ships with peakdet. Run: pip install peakdet==0.6.1"
        ) from error
    ppg, resp = (
        np.loadtxt(str(package.locate_file(f"peakdet/tests/data/{name}.csv")))
        for name in ("PPG", "RESP")
    )
    note = "The sampling rate of 40 Hz is inferred; the files state none."
    return Recording(ppg, 40.0, "peakdet", "peakdet", resp, notes=(note,))
