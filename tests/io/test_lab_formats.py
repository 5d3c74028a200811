"""Biopac, XDF, Parquet and zip files made from the simulator, and formats that are only named."""

import gzip
import io
import pickle
import struct
import sys
import tempfile
import zipfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import wfdb

import rrlib
from rrlib import InputError, cli, simulate

REC = simulate.ppg(40, 50, rate=14)
OTHER = simulate.ppg(40, 50, rate=24, heart_rate=95, seed=1)
CSV = pd.DataFrame({"time": REC.time, "ppg": REC.ppg}).to_csv(index=False)
START = datetime(2024, 3, 5, 10, tzinfo=UTC)


def acq(segments=(0,), samples=2000):
    """Revision 128 (AcqKnowledge 4.4): a pulse at 50 Hz and a belt at 25, on a base of 100 Hz."""
    graph = struct.pack(">hiihhhd", 0, 128, 2500, 2, 0, 0, 10.0).ljust(2500, b"\0")
    channels = b"".join(
        struct.pack(">ih40s42xidd44xh", 154, 0, name, samples * 2 // divider, 1, 0, divider)
        for name, divider in ((b"Pulse", 2), (b"RSP100C", 4))
    )
    types = struct.pack(">ihhhh", 4, 8, 1, 8, 1)
    data = np.c_[REC.ppg[::2], REC.resp[::2], REC.ppg[1::2]].astype(">f8").tobytes()
    marks = struct.pack(">ii33x", 0, len(segments) + 1) + b"".join(
        struct.pack(">I4xh4sQ8xh", 100 * at, -1, b"apnd", int(START.timestamp() * 1000), 0)
        for at in segments
    )
    return graph + channels + types + data + marks + struct.pack(">i", 4)


def xdf(*streams):
    """Each stream is its name, type, nominal rate, time stamps and channels by label."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    file = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for i, (name, kind, fs, stamps, channels) in enumerate(streams, 1):
        labels = "".join(f"<channel><label>{label}</label></channel>" for label in channels)
        rows = list(zip(*channels.values(), strict=True))
        form = "string" if isinstance(rows[0][0], bytes) else "double64"
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{fs}</nominal_srate>"
            f"<channel_count>{len(channels)}</channel_count><channel_format>{form}</channel_format>"
            f"<desc><channels>{labels}</channels></desc></info>"
        )
        file += chunk(2, struct.pack("<I", i) + header.encode())
        for part in np.array_split(np.arange(len(rows)), min(20, len(rows))):
            samples = b"".join(
                struct.pack("<Bd", 8, stamps[n])
                + (b"\1\1x" if form == "string" else np.array(rows[n], "<f8").tobytes())
                for n in part
            )
            file += chunk(3, struct.pack("<IBI", i, 4, len(part)) + samples)
    return file


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def saved(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


FINGER = ("Finger", "PPG", 50, 900 + REC.time, {"": REC.ppg})
MARKERS = ("Cues", "Markers", 0, [890, 905, 910], {"": [b"x"] * 3})


@pytest.mark.parametrize("fs", [None, 50])
def test_each_biopac_channel_has_its_own_rate(read, fs):
    rec = read(acq(), fs)
    assert (rec.fs, rec.info["column"], rec.start) == (50, "Pulse", START)
    np.testing.assert_array_equal(rec.ppg, REC.ppg)
    np.testing.assert_allclose(rec.resp[::2], REC.resp[::2])


def test_biopac_s_appended_segments_are_not_joined(read):
    rec = read(acq(segments=(0, 20)))
    assert np.flatnonzero(np.isnan(rec.ppg)).tolist() == list(range(987, 1000))
    assert rec.start is None
    assert rrlib.estimate(rec)["rate"].isna().all()


@pytest.mark.parametrize(
    ("content", "message"),
    [(acq()[:9000], "damaged"), (acq()[:99], "damaged"), (acq(samples=2 * 10**8), "31 days")],
    ids=["cut in its data", "cut in its header", "too long"],
)
def test_a_bad_biopac_file_gets_one_message(read, capsys, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
    assert capsys.readouterr().err == ""


def test_xdf_streams_line_up_by_their_stamps_and_markers_are_no_signal(read, caplog):
    belt = ("Band", "Respiration", 25, 900 + REC.time[200::2], {"": REC.resp[200::2]})
    codes = ("Codes", "Markers", 50, 900 + OTHER.time, {"": OTHER.ppg})
    rec = read(xdf(MARKERS, belt, FINGER, codes))
    assert (rec.fs, rec.info["column"], caplog.text) == (50, "Finger", "")
    np.testing.assert_array_equal(rec.ppg, REC.ppg)
    np.testing.assert_allclose(rec.resp[200::2], REC.resp[200::2])
    assert np.isnan(rec.resp[:199]).all()
    with pytest.raises(InputError, match=r"'Cues'.* only markers"):
        read(xdf(MARKERS))


@pytest.mark.parametrize("announced", [50, 100, 0])
def test_an_xdf_s_stamps_give_its_rate_and_its_gaps(read, announced):
    kept = np.r_[:1700, 1750:2000]
    late = np.repeat(np.random.default_rng(0).uniform(0, 0.015, 200), 10)
    rec = read(xdf(("Finger", "PPG", announced, (REC.time + late)[kept], {"": REC.ppg[kept]})))
    assert rec.fs == pytest.approx(50, abs=0.05)
    assert np.isnan(rec.ppg[1702:1748]).all()
    assert rrlib.estimate(rec)["rate"].median() == pytest.approx(14, abs=0.5)


def test_two_xdf_devices_are_told_apart_by_their_streams(read):
    people = {"Ann": REC, "Bob": OTHER}
    file = xdf(*((name, "PPG", 50, p.time, {"ppg": p.ppg}) for name, p in people.items()))
    with pytest.raises(InputError, match="different people"):
        read(file)
    for name, person in people.items():
        np.testing.assert_array_equal(read(file, column=name).ppg, person.ppg)


def test_a_cut_xdf_is_read_as_far_as_it_is_whole(read):
    rec = read(xdf(FINGER)[:-100])
    np.testing.assert_array_equal(rec.ppg, REC.ppg[:1900])
    assert "cut short" in " ".join(rec.notes)


TIMES = pd.date_range(START, periods=2000, freq="20ms").tz_convert("Asia/Tokyo")
WITH_RATE = pd.DataFrame({"ppg": REC.ppg})
WITH_RATE.attrs["fs"] = 50
FRAMES = {
    "seconds": pd.DataFrame({"who": "Ann", "time": REC.time, "ppg": REC.ppg, "ok": True}),
    "dates in the index": pd.DataFrame({"ppg": REC.ppg}, TIMES),
    "durations": pd.DataFrame({"t": TIMES - TIMES[0], "ppg": pd.array(REC.ppg, "Float64")}),
    "topics": pd.DataFrame({"time": REC.time, "/finger/ppg": REC.ppg}),
    "an attribute": WITH_RATE,
    "a column of the rate": pd.DataFrame({"fs": 50, "ppg": REC.ppg}),
    "words": pd.DataFrame({"time": TIMES.astype(str), "ppg": REC.ppg.astype(str)}),
    "packets": pd.DataFrame({"time": TIMES[::10], "ppg": list(REC.ppg.reshape(-1, 10))}),
}


@pytest.mark.parametrize("name", FRAMES)
def test_parquet(read, name):
    rec = read(saved(FRAMES[name].to_parquet))
    assert rec.fs == 50
    np.testing.assert_allclose(rec.ppg, REC.ppg, atol=1e-4)
    if name in ("dates in the index", "words", "packets"):
        assert rec.start.isoformat() == "2024-03-05T19:00:00+09:00"


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [
        ("bioread", "biopac", acq()),
        ("pyxdf", "xdf", xdf(FINGER)),
        ("pyarrow.parquet", "parquet", b"PAR1\x15\0"),
    ],
    ids=["Biopac", "XDF", "Parquet"],
)
def test_a_missing_extra_is_named(read, monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{extra}\]"'):
        read(content)


def test_a_session_s_zip_gives_its_ppg(read):
    files = {f"a/{name}.csv": "1\n2\n" for name in ("ACC", "EDA", "HR", "IBI", "TEMP", "tags")}
    files |= {"a/info.txt": "", "__MACOSX/a/._BVP.csv": "\0"}
    files["a/BVP.csv"] = "\n".join(map(str, [START.timestamp(), 50, *REC.ppg]))
    rec = read(zipped(files), name="x.zip")
    assert (rec.fs, rec.start) == (50, START)
    np.testing.assert_allclose(rec.ppg, REC.ppg, atol=1e-12)


def test_a_zip_s_member_keeps_its_header_or_its_sidecar(read, tmp_path):
    wfdb.wrsamp("r", 50, ["NU"], ["PLETH"], REC.ppg[:, None], fmt=["16"], write_dir=tmp_path)
    record = {f"a/{file.name}": file.read_bytes() for file in tmp_path.glob("r.*")}
    bids = {
        "physio.json": '{"SamplingFrequency": 50, "Columns": ["cardiac"]}',
        "sub-1/sub-1_physio.tsv.gz": gzip.compress("\n".join(map(str, REC.ppg)).encode()),
    }
    for files in record, bids, {"x.npz": saved(np.savez, ppg=REC.ppg, fs=50)}:
        rec = read(zipped(files), name="x.zip")
        assert rec.fs == 50
        np.testing.assert_allclose(rec.ppg, REC.ppg, atol=1e-4)


@pytest.mark.parametrize("names", [("ann.csv", "bob_ppg.csv"), ("a/BVP.csv", "b/BVP.csv")])
def test_two_recordings_in_a_zip_are_listed_and_either_can_be_named(read, tmp_path, names):
    second = pd.DataFrame({"time": OTHER.time, "ppg": OTHER.ppg}).to_csv(index=False)
    content = zipped(dict(zip(names, (CSV, second), strict=True)))
    with pytest.raises(InputError, match=f"'{names[0]}', '{names[1]}'.* as in 'x.zip/"):
        read(content, name="x.zip")
    for name, person in zip(names, (REC, OTHER), strict=True):
        np.testing.assert_allclose(rrlib.read(tmp_path / "x.zip" / name).ppg, person.ppg, atol=1e-9)
    member, archive = str(tmp_path / "x.zip" / names[0]), str(tmp_path / "x.zip")
    assert cli.main(["estimate", member, "--output", archive, "--force"]) != 0
    assert (tmp_path / "x.zip").read_bytes() == content


@pytest.mark.parametrize("name", ["../out.csv", "a/../../out.csv", "{}/out.csv"])
def test_a_member_s_name_leads_nowhere_and_nothing_is_left(read, tmp_path, monkeypatch, name):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    assert read(zipped({name.format(tmp_path): CSV}), name="x.zip").duration == 40
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["temp", "x.zip"]


class Trap:
    """Unpickling it fails the test."""

    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


PICKLES = {
    "protocol 0": pickle.dumps({"a": Trap()}, 0),
    "protocol 2": pickle.dumps(Trap(), 2),
    "protocol 5": pickle.dumps(Trap(), 5),
    "gzipped": gzip.compress(pickle.dumps(Trap())),
    "npy": saved(np.save, np.array([Trap()])),
    "npz": saved(np.savez, ppg=REC.ppg, about=np.array([Trap()])),
}


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_is_named_and_never_opened(read, name):
    for content in PICKLES[name], zipped({"data": PICKLES[name]}):
        with pytest.raises(InputError, match=r"Python pickle.*numpy\.savez"):
            read(content, 50)


UNREAD = [
    ("x.vhdr", b"Brain Vision Data Exchange Header File Version 1.0\n", "BrainVision.*EDF"),
    ("x.vmrk", b"\xef\xbb\xbfBrainVision Data Exchange Marker File\n", "BrainVision.*EDF"),
    ("x.eeg", (1000 * REC.ppg).astype("<i2").tobytes(), "BrainVision.*EDF"),
    ("x.vital", gzip.compress(b"VITA\3\0\0\0" + bytes(99)), "Vital Recorder.*CSV"),
    ("x.smr", b"\6\0(C) CED 87" + bytes(99), "Spike2.*MATLAB"),
    ("x.adicht", bytes(range(256)), "LabChart.*text"),
    ("x.avro", b"Obj\1\4\x14avro.codec", "Avro.*fastavro"),
    ("x.xdfz", gzip.compress(xdf(MARKERS)), "XDF.*Unpack"),
    ("inner.zip", zipped({"a.zip": zipped({"a.csv": CSV})}), "another zip file"),
    ("papers.zip", zipped({"README.md": "None."}), "zip file with no recording"),
    ("cut.zip", zipped({"a.csv": CSV})[:999], "damaged, or is not a whole zip"),
]


@pytest.mark.parametrize(("name", "content", "message"), UNREAD, ids=[case[0] for case in UNREAD])
def test_what_is_not_read_is_named_with_a_remedy(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, 50, name=name)
