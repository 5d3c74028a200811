"""What a binary file states is used, a refusal gives the true cause, and the limits hold."""

import gzip
import io
import json
import struct
import zipfile

import edfio
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import rrlib
from rrlib import InputError, recording, simulate

REC = simulate.ppg(40, 50, rate=14)
OTHER = simulate.ppg(40, 50, rate=24, heart_rate=95, seed=1)
X = np.round(1000 * REC.ppg).astype("<i2")


def saved(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


@pytest.mark.parametrize("fs", [None, 50])
@pytest.mark.parametrize(("step", "late"), [(2, 0), (10, 0), (2, 200)])
def test_each_spike2_channel_has_its_own_interval_and_start(read, fs, step, late):
    belt = {"title": "Resp", "interval": step / 50, "start": late / 50}
    pulse = {"title": "Pulse", "interval": 0.02, "start": 0.001, "values": REC.ppg}
    belt["values"] = REC.resp[late::step]
    rec = read(saved(savemat, {"a_Ch1": belt, "a_Ch2": pulse}), fs, reference="a_Ch1")
    assert rec.fs == 50
    np.testing.assert_allclose(rec.resp[late::step], REC.resp[late::step])


def test_labchart_s_blocks_keep_their_times(read):
    blocks = {"data": np.r_[REC.resp, REC.ppg, OTHER.resp, OTHER.ppg], "titles": ["Resp ", "Pulse"]}
    blocks |= {"datastart": [[1, 4001], [2001, 6001]], "dataend": [[2000, 6000], [4000, 8000]]}
    blocks |= {"samplerate": np.full((2, 2), 50), "blocktimes": 739316.5 + np.r_[0, 100] / 86400}
    rec = read(saved(savemat, blocks))
    np.testing.assert_array_equal(rec.ppg, np.r_[REC.ppg, np.full(3000, np.nan), OTHER.ppg])
    np.testing.assert_array_equal(rec.resp[5000:], OTHER.resp)
    assert rec.start.isoformat() == "2024-03-05T12:00:00"


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (", ", "."), (";", ","), ("^", ".")])
def test_a_string_of_samples_keeps_its_blanks_and_decimal_marks(read, separator, mark):
    cells = ["" if i == 9 else str(x / 10).replace(".", mark) for i, x in enumerate(X)]
    rec = read(json.dumps({"ppg": separator.join(cells)}), 50)
    np.testing.assert_allclose(rec.ppg, np.where(np.arange(len(X)) == 9, np.nan, X / 10))


def test_a_mat_file_is_read_by_the_header_that_names_it(tmp_path):
    savemat(tmp_path / "r.mat", {"val": X[None]}, format="4")
    (tmp_path / "r.hea").write_text("r 1 50 2000\nr.mat 16+24 1000/NU 16 0 0 0 0 PLETH\n")
    rec = rrlib.read(tmp_path / "r.mat")
    assert (rec.fs, rec.info["column"]) == (50, "PLETH")
    np.testing.assert_allclose(rec.ppg, X / 1000)
    (tmp_path / "r.hea").write_text("r 1 125 2000\nr.dat 16 1000/NU 16 0 0 0 0 PLETH\n")
    np.testing.assert_array_equal(rrlib.read(tmp_path / "r.mat", 50).ppg, X)


def packets(name, x, fs, **more):
    return [
        {"id": f"{name}{i}", "time": f"2024-01-01 10:00:{2 * i:02}", "wave-name": name, **more}
        | {"sampling rate": f"{fs}/sec", "data": " ".join(map(str, part))}
        for i, part in enumerate(x.reshape(20, -1))
    ]


def test_json_may_hold_its_samples_as_strings(read):
    whole = read(json.dumps({"fs": "50 Hz", "ppg": ",".join(map(str, X))}))
    assert (whole.fs, whole.ppg.tolist()) == (50, X.tolist())
    mixed = packets("Resp", REC.resp[::2], 25) + packets("Pleth", X, 50)
    del mixed[37]
    rec = read(json.dumps(sorted(mixed, key=lambda packet: packet["time"])))
    assert (rec.fs, rec.start.hour) == (50, 10)
    np.testing.assert_array_equal(rec.ppg[np.isfinite(rec.ppg)], X[REC.time // 2 != 17])
    assert np.isnan(rec.ppg[1700:1800]).all()
    assert rec.duration == pytest.approx(40, abs=0.1)
    np.testing.assert_allclose(rec.resp[::2][:800], REC.resp[::2][:800])


def test_two_patients_packets_stay_apart(read):
    content = json.dumps(
        packets("Pleth", X, 50, bed="A") + packets("Pleth", OTHER.ppg, 50, bed="B")
    )
    with pytest.raises(InputError, match="different people"):
        read(content)
    np.testing.assert_allclose(read(content, column="B").ppg, OTHER.ppg)


def test_two_people_s_sheets_are_listed_and_either_can_be_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "x.xlsx") as book:
        pd.DataFrame({"age": [30, 40]}).to_excel(book, sheet_name="about")
        pd.DataFrame({"ppg": X[:500]}).to_excel(book, sheet_name="Ann", index=False)
        pd.DataFrame({"ppg": OTHER.ppg[:600]}).to_excel(book, sheet_name="Bob", index=False)
    with pytest.raises(InputError, match=r"(?=.*'Ann/ppg')(?=.*'Bob/ppg')"):
        rrlib.read(tmp_path / "x.xlsx", 50)
    np.testing.assert_array_equal(rrlib.read(tmp_path / "x.xlsx", 50, "Ann").ppg, X[:500])


def test_a_sheet_s_dates_run_through_midnight(read):
    times = pd.date_range("2024-03-05 23:59:55", periods=500, freq="20ms")
    rec = read(saved(pd.DataFrame({"time": times, "ppg": X[:500]}).to_excel, index=False))
    assert (rec.fs, rec.start, rec.ppg.tolist()) == (50, times[0], X[:500].tolist())


def table_v5(path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    handle = saved(savemat, {"x": np.uint32([[0xDD000000, 2, 1, 1, 1, 1]]).T})
    names = b"".join(element(1, name) for name in (b"T", b"MCOS", b"table"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + handle[128:])
    path.write_bytes(handle[:128] + opaque)


def table_v73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["T"], file["#refs#/a"] = np.uint32([[0xDD000000, 2, 1, 1, 1, 1]]), REC.ppg
        file["T"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)


@pytest.mark.parametrize("write", [table_v5, table_v73])
def test_a_matlab_table_is_called_that(tmp_path, write):
    write(tmp_path / "x.mat")
    with pytest.raises(InputError, match=r"a MATLAB table.*writetable"):
        rrlib.read(tmp_path / "x.mat", 50)


PLETH, NULL = "r.dat 16 1000/NU 16 0 0 0 0 PLETH\n", "~ 0 1/NU 16 0 0 0 0 II\n"


@pytest.mark.parametrize(
    ("header", "size", "message"),
    [
        (f"r 1 50 0\n{PLETH}", 0, "of length 0"),
        (f"r 1 50 0\n{PLETH}", 4000, "of length 0.*true length"),
        (f"r 1 50 2000\n{NULL}", 0, "only null signals"),
        ("r 0 50 0\n", 0, "only null signals, or none"),
        (f"r 1 10 27648000\n{PLETH}", 2 * 27648000, "31 days"),
        (f"r 1 10\n{PLETH}", 2 * 27648000, "31 days"),
    ],
)
def test_a_wfdb_record_is_refused_by_its_header(tmp_path, monkeypatch, header, size, message):
    monkeypatch.delattr("wfdb.rdrecord")
    (tmp_path / "r.hea").write_text(header)
    with (tmp_path / "r.dat").open("wb") as file:
        file.truncate(size)
    with pytest.raises(InputError, match=message):
        rrlib.read(tmp_path / "r.hea")


def test_a_null_signal_does_not_hide_the_others(tmp_path):
    (tmp_path / "r.hea").write_text(f"r 2 50 2000\n{NULL}{PLETH}")
    X.tofile(tmp_path / "r.dat")
    np.testing.assert_allclose(rrlib.read(tmp_path / "r.hea").ppg, X / 1000)


EDF = saved(edfio.Edf([edfio.EdfSignal(REC.ppg, 50, label="Pleth")], annotations=[]).write)


def test_a_long_edf_is_refused_by_its_header(read, monkeypatch):
    monkeypatch.setattr(edfio, "read_edf", None)
    with pytest.raises(InputError, match="31 days"):
        read(EDF[:244] + b"86400   " + EDF[252:])


def test_an_edf_whose_breaks_cannot_be_placed_is_refused(read):
    with pytest.raises(InputError, match="too garbled to show where"):
        read(EDF.replace(b"EDF+C", b"EDF+D").replace(b"+19\x14\x14", b"+11\x14\x14"))


def test_a_stray_cell_is_refused_but_far_formatting_is_not(read):
    book = openpyxl.Workbook()
    for x in X[:500].tolist():
        book.active.append([x])
    book.active["Z1048576"].number_format = "0.0"
    np.testing.assert_array_equal(read(saved(book.save), 50).ppg, X[:500])
    book.active["Z1048576"] = 1
    with pytest.raises(InputError, match=r"stray cell.*Z1048576"):
        read(saved(book.save), 50)


ZEROS = np.zeros(10**6, np.int8)


def in_a_zip(file, name):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, b"0\n" * len(ZEROS))


def in_hdf5(file):
    with h5py.File(file, "w") as hdf5:
        hdf5.create_dataset("ppg", (10**8,), "f8", compression="gzip")


PACKED = {
    "gzip": lambda file: file.write(gzip.compress(b"0\n" * 10**7)),
    "zip": lambda file: in_a_zip(file, "a.csv"),
    "xlsx": lambda file: in_a_zip(file, "xl/worksheets/sheet1.xml"),
    "npz": lambda file: np.savez_compressed(file, ZEROS),
    "npz of bytes": lambda file: np.savez_compressed(file, ZEROS[:90_000]),
    "MATLAB": lambda file: savemat(file, {"s": {"ppg": ZEROS}}, do_compression=True),
    "HDF5": in_hdf5,
    "Parquet": pd.DataFrame({"ppg": ZEROS}).to_parquet,
}


@pytest.mark.parametrize("name", PACKED)
def test_every_compression_has_a_limit(read, monkeypatch, name):
    monkeypatch.setattr(recording, "ANY_EXPANSION", 10**5)
    monkeypatch.setattr("scipy.io.loadmat", None)
    with pytest.raises(InputError, match="200-fold"):
        read(saved(PACKED[name]), 50)


@pytest.mark.parametrize("depth", [150, 2000])
@pytest.mark.parametrize(("opening", "closing"), [('{"a":', "}"), ("[", "]"), ("[1,", "]")])
def test_nesting_has_a_limit(read, depth, opening, closing):
    with pytest.raises(InputError, match="100 levels of nesting"):
        read('{"ppg":' + opening * depth + "1" + closing * depth + "}", 50)


def test_an_array_s_columns_have_a_limit(read):
    with pytest.raises(InputError, match="5,000 columns"):
        read(json.dumps({f"c{i}": [1, 2] for i in range(5001)}), 50)
