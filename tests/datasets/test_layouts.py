"""The public sets, in each layout in which someone may hold them."""

import numpy as np
import pytest
from scipy.io import savemat

from rrlib import datasets, simulate


@pytest.mark.parametrize(
    ("ppg_fs", "nasal_fs", "marks_fs"), [(500, 1000, 250), (250, 500, 250), (500, 1000, 1000)]
)
def test_marsh_s_rates_follow_from_the_lengths(tmp_path, monkeypatch, ppg_fs, nasal_fs, marks_fs):
    at = {fs: simulate.ppg(60, fs, noise=0) for fs in (125, 250, ppg_fs, nasal_fs)}
    folder, breaths = tmp_path / "marsh" / "MARSH" / "0005", at[125].breaths[0]
    folder.mkdir(parents=True)
    signals = {"PPG": at[ppg_fs].ppg, "NASAL": at[nasal_fs].resp, "IP": at[250].resp}
    for name, x in (signals | {"NASAL_annot": np.round(breaths * marks_fs)}).items():
        savemat(folder / f"{name}.mat", {name: x})
    monkeypatch.setenv("RRLIB_DATA", str(tmp_path))
    rec = datasets.load("marsh", "0005")
    assert (rec.fs, rec.duration, rec.subject) == (125, 60, "0005")
    np.testing.assert_allclose(rec.ppg, at[125].ppg, atol=0.1)
    np.testing.assert_allclose(rec.breaths[0], breaths, atol=0.005)


@pytest.mark.parametrize(
    "person", ["0005", "0023", "0047", "0214", "1337", "2655", "4301", "5329", "5757", "8623"]
)
def test_marsh_s_own_files_give_the_same_recordings_as_the_resampled_copies(
    data_file, tmp_path, monkeypatch, cache, person
):
    data_file(f"marsh/{person}.csv.gz")
    resampled = datasets.load("marsh", person)
    (tmp_path / "marsh").symlink_to(data_file("marsh-original"))
    monkeypatch.setenv("RRLIB_DATA", str(tmp_path))
    rec = datasets.load("marsh", person)
    for ours, theirs in ((rec.ppg, resampled.ppg), (rec.resp, resampled.resp)):
        np.testing.assert_allclose(ours, theirs, atol=1e-3 * theirs.std())
    np.testing.assert_allclose(rec.breaths[0], resampled.breaths[0])


def test_capnobase_as_its_archive_unpacks(data_file, tmp_path, monkeypatch, cache):
    (tmp_path / "capnobase" / "data").mkdir(parents=True)
    (tmp_path / "capnobase" / "data" / "mat").symlink_to(data_file("capnobase/data"))
    monkeypatch.setenv("RRLIB_DATA", str(tmp_path))
    assert datasets.complete("capnobase")
    assert datasets.load("capnobase", "0009").fs == 300


def test_perform_s_channels_and_people(need):
    need("perform")
    rec, bare = (datasets.load("perform", name) for name in ("non_af_013", "af_002"))
    assert (rec.fs, round(rec.duration), rec.subject) == (125, 1200, "p063628")
    assert rec.resp.shape == rec.ppg.shape
    assert bare.resp is None
