"""Binary formats, written by their own libraries, and real devices' files."""

import gzip
import json

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import wfdb
import xlwt
from scipy.io import savemat

import rrlib
from rrlib import InputError, cli, simulate

REC = simulate.ppg(40, 50)
FRAME = pd.DataFrame({"time": REC.time, "resp": REC.resp, "ppg": REC.ppg})


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for r, row in enumerate([list(FRAME), *FRAME.to_numpy().tolist()]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(path)


def xlsx(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["left hand"]}).to_excel(book, sheet_name="about")
        FRAME.to_excel(book, sheet_name="data", startrow=2, startcol=1, index=False)


def hea(path):
    signals = FRAME[["resp", "ppg"]].to_numpy()
    wfdb.wrsamp(
        path.stem,
        50,
        ["mV"] * 2,
        ["RESP", "PLETH"],
        signals,
        fmt=["16"] * 2,
        write_dir=str(path.parent),
    )


def edf(path):
    slow = edfio.EdfSignal(REC.resp[::2], 25, label="Thorax")
    edfio.Edf([slow, edfio.EdfSignal(REC.ppg, 50, label="Pleth")]).write(path)


def mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["data/ppg"], file["data/resp"], file["Fs"] = REC.ppg[None], REC.resp[None], [[50.0]]


WRITERS = {
    "x.xls": xls,
    "x.xlsx": xlsx,
    "x.hea": hea,
    "x.edf": edf,
    "v5.mat": lambda path: savemat(path, {"s": {"ppg": REC.ppg, "resp": REC.resp, "fs": 50}}),
    "v73.mat": mat73,
    "x.npz": lambda path: np.savez(path, ppg=REC.ppg, resp=REC.resp, fs=50),
    "x.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format(tmp_path, name):
    WRITERS[name](tmp_path / name)
    rec = rrlib.read(tmp_path / name)
    assert rec.fs == 50
    np.testing.assert_allclose(rec.ppg, REC.ppg, atol=1e-4)
    np.testing.assert_allclose(rec.resp[:-1], REC.resp[:-1], atol=1e-3)


@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"x.hea", "x.edf"}))
def test_a_truncated_file_gets_one_message(tmp_path, capsys, name):
    WRITERS[name](tmp_path / name)
    file = tmp_path / name
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert cli.main(["estimate", str(tmp_path / name)]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "damaged" in err


def write_wfdb(folder, name, signals, frames=(1,), fs=50):
    """Write format 16 by hand. Each signal is (name, samples), with NaN for an invalid one."""
    digital = [np.nan_to_num(np.round(1e4 * x), nan=-32768).astype("<i2") for _, x in signals]
    interleaved = np.hstack([x.reshape(-1, n) for x, n in zip(digital, frames, strict=True)])
    interleaved.tofile(folder / f"{name}.dat")
    lines = [f"{name} {len(signals)} {fs} {len(interleaved)}"]
    lines += [
        f"{name}.dat 16x{n} 10000/NU 16 0 0 0 0 {s[0]}"
        for s, n in zip(signals, frames, strict=True)
    ]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("per_frame", [2, 10])
def test_wfdb_with_several_samples_per_frame_and_invalid_ones(tmp_path, per_frame):
    x = np.where(np.arange(2000) % 301 == 7, np.nan, REC.ppg)
    signals = [("Resp", REC.resp[::per_frame]), ("Pleth", x)]
    write_wfdb(tmp_path, "x", signals, (1, per_frame), 50 / per_frame)
    rec = rrlib.read(tmp_path / "x.hea")
    assert rec.fs == 50
    np.testing.assert_allclose(rec.ppg, x, atol=1e-4)
    np.testing.assert_allclose(rec.resp[:-10], REC.resp[:-10], atol=0.02)


@pytest.mark.parametrize("variable", [False, True])
def test_wfdb_with_a_gap_segment(tmp_path, variable):
    second = [("II", REC.resp[1000:])] * variable + [("PLETH", REC.ppg[1000:])]
    write_wfdb(tmp_path, "a", [("PLETH", REC.ppg[:800])])
    write_wfdb(tmp_path, "b", second, (1,) * len(second))
    (tmp_path / "x_layout.hea").write_text(
        "x_layout 2 50 0\n~ 0 1/NU 16 0 0 0 0 II\n~ 0 1/NU 16 0 0 0 0 PLETH\n"
    )
    top = "x/4 2 50 2000\nx_layout 0" if variable else "x/3 1 50 2000"
    (tmp_path / "x.hea").write_text(f"{top}\na 800\n~ 200\nb 1000\n")
    expected = np.where((REC.time >= 16) & (REC.time < 20), np.nan, REC.ppg)
    np.testing.assert_allclose(rrlib.read(tmp_path / "x.hea").ppg, expected, atol=1e-4)


def test_edf_plus_with_short_records_is_continuous_unless_an_onset_jumps(tmp_path):
    signals, path = [edfio.EdfSignal(REC.ppg, 50, label="Pleth")], tmp_path / "x.edf"
    mark = [edfio.EdfAnnotation(3.3, None, "cough")]
    edfio.Edf(signals, data_record_duration=0.2, annotations=mark).write(path)
    path.write_bytes(path.read_bytes().replace(b"+5\x14\x14" + bytes(9), b"+5.00000001\x14\x14"))
    assert not edfio.read_edf(path).is_continuous
    np.testing.assert_allclose(rrlib.read(path).ppg, REC.ppg, atol=1e-4)
    path.write_bytes(path.read_bytes().replace(b"+9\x14\x14", b"+7\x14\x14"))
    assert "times are garbled" in " ".join(rrlib.read(path).notes)


PEOPLE = [simulate.ppg(40, fs, rate=rate, seed=fs) for fs, rate in ((50, 12), (80, 20))]


def structures_v5(path):
    data = np.zeros(2, [("ppg", object), ("resp", object)])
    for i, one in enumerate(PEOPLE):
        data[i] = {"v": one.ppg, "fs": one.fs}, {"v": one.resp[::2], "fs": one.fs / 2}
    savemat(path, {"data": data})


def structures_v73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for field in ("ppg", "resp", "fs"):
            references = file.create_dataset(f"data/{field}", (2, 1), h5py.ref_dtype)
            for i, one in enumerate(PEOPLE):
                file[f"#refs#/{field}{i}"] = np.atleast_2d(getattr(one, field))
                references[i, 0] = file[f"#refs#/{field}{i}"].ref


@pytest.mark.parametrize("write", [structures_v5, structures_v73])
def test_each_record_of_a_structure_array_keeps_its_own_rate_and_reference(tmp_path, write):
    write(tmp_path / "x.mat")
    with pytest.raises(InputError, match=r"several records.*'data/2/ppg"):
        rrlib.read(tmp_path / "x.mat")
    for i, one in enumerate(PEOPLE):
        rec = rrlib.read(tmp_path / "x.mat", column=f"data/{i + 1}/ppg")
        assert rec.fs == one.fs
        np.testing.assert_allclose(rec.ppg, one.ppg)
        np.testing.assert_allclose(rec.resp[:-1], one.resp[:-1], atol=0.01)


BOTH = np.c_[REC.resp, REC.ppg]


@pytest.mark.parametrize(
    "variables",
    [
        {"data": BOTH, "labels": ["RSP", "PPG"], "isi": 20.0, "isi_units": "ms"},
        {"data": BOTH.T, "channels": np.array(["belt", "pleth"], object), "dt": 0.02},
        {"data": BOTH.T.ravel(), "datastart": [1, 2001], "dataend": [2000, 4000]}
        | {"samplerate": [50, 50], "titles": ["Resp ", "Pulse"]},
        {"ppg": REC.ppg, "resp": REC.resp[::2], "fs_ppg": 50, "fs_resp": 25},
        {
            "ch": np.array(
                [
                    {"name": n, "x": x, "Fs": 50}
                    for n, x in zip(["resp", "ppg"], BOTH.T, strict=True)
                ]
            )
        },
        {"s": np.array([tuple(row) for row in FRAME.to_numpy()], [(c, object) for c in FRAME])},
    ],
    ids=[
        "interval in ms",
        "cell of names",
        "end to end",
        "two rates",
        "cell of channels",
        "a structure a sample",
    ],
)
def test_matlab_states_names_and_rates_in_many_ways(tmp_path, variables):
    savemat(tmp_path / "x.mat", variables)
    rec = rrlib.read(tmp_path / "x.mat")
    assert rec.fs == 50
    np.testing.assert_allclose(rec.ppg, REC.ppg)
    np.testing.assert_allclose(rec.resp[:-1], REC.resp[:-1], atol=1e-3)


def test_a_bare_array_needs_its_rate_and_a_pickle_is_refused(tmp_path):
    np.save(tmp_path / "x.npy", REC.ppg)
    assert np.array_equal(rrlib.read(tmp_path / "x.npy", 50).ppg, REC.ppg)
    with pytest.raises(InputError, match="never guesses"):
        rrlib.read(tmp_path / "x.npy")
    np.save(tmp_path / "x.npy", REC.ppg.astype(object))
    with pytest.raises(InputError, match="Python pickle"):
        rrlib.read(tmp_path / "x.npy", 50)


def test_the_nearest_bids_sidecar_wins(tmp_path):
    file = tmp_path / "sub-1" / "func" / "sub-1_task-a_physio.tsv.gz"
    file.parent.mkdir(parents=True)
    file.write_bytes(
        gzip.compress(FRAME[["resp", "ppg"]].to_csv(sep="\t", header=False, index=False).encode())
    )
    sidecars = {
        "task-a_physio.json": {"SamplingFrequency": 100, "Columns": ["respiratory", "cardiac"]},
        "sub-1/sub-1_task-a_physio.json": {"SamplingFrequency": 50},
        "sub-1/sub-1_task-b_physio.json": {"SamplingFrequency": 25},
    }
    for name, about in sidecars.items():
        (tmp_path / name).write_text(json.dumps(about))
    rec = rrlib.read(file)
    assert (rec.fs, rec.info["column"], rec.resp is None) == (50, "cardiac", False)


@pytest.mark.parametrize(
    ("name", "given", "seconds", "heart_rate", "inverted"),
    [
        ("empatica_e4_BVP.csv", None, 156, 71, False),
        ("polar_verity_PPG.txt", None, 514, 52, True),
        ("max30102_serial_blank_lines.csv", 25, 64, 83, True),
        ("phone_camera_welltory_clean.csv", None, 81, 73, True),
        ("pulse_sensor_datetime.csv", None, 682, 100, False),
        ("smartcare_oximeter.csv", None, 614, 75, False),
        ("opensignals_plux_bvp.txt", None, 27, 62, False),
    ],
)
def test_devices(data_file, name, given, seconds, heart_rate, inverted):
    rec = rrlib.read(data_file(f"devices/{name}"), given)
    assert rec.duration == pytest.approx(seconds, abs=1)
    assert rec.info["heart_rate"] == pytest.approx(heart_rate, abs=5)
    assert rec.info["inverted"] == inverted


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["opensignals_plux_bvp.txt"], "must last at least 32 s"),
        (["cms50e_decoded.txt", "--fs", "60"], "lasts 1.7 s"),
        (["max30102_serial_blank_lines.csv"], "never guesses"),
    ],
)
def test_devices_that_are_refused(data_file, capsys, arguments, message):
    assert cli.main(["estimate", str(data_file(f"devices/{arguments[0]}")), *arguments[1:]]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "dataset", "record"),
    [
        ("bidmc_csv/bidmc_01_Signals.csv", "bidmc", "01"),
        ("data/0009_8min.mat", "capnobase", "0009"),
        ("sub-03/func/sub-03_task-rest_run-01_physio.tsv.gz", "ds210", "sub-03_task-rest_run-01"),
        ("0023.csv.gz", "marsh", "0023"),
        ("041s/041s.hea", "mimicdb", "041"),
    ],
)
def test_the_general_reader_agrees_with_each_data_set_s_own(data_file, file, dataset, record):
    rec, known = rrlib.read(data_file(f"{dataset}/{file}")), rrlib.datasets.load(dataset, record)
    assert rec.fs == known.fs
    np.testing.assert_allclose(rec.ppg, known.ppg)
    np.testing.assert_allclose(rec.resp, known.resp)
