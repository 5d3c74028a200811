"""Videos of a fingertip, good and bad, encoded as the tests run."""

import subprocess
import sys
import tracemalloc
from functools import cache
from itertools import chain

import av
import numpy as np
import pandas as pd
import pytest
import pywt

import rrlib
from rrlib import InputError, cli, simulate
from rrlib.io.first_look import CLEAR, look
from rrlib.io.formats.frames import decode
from rrlib.teaching.filming import film, fingertip

SIZE, HEVC_SIZE = (48, 32), (64, 64)
EVEN = np.arange(1200) / 30
GLOW = (170, 60, 30)


@cache
def person(heart_rate):
    return simulate.ppg(70, 300, rate=15, heart_rate=heart_rate, noise=0)


def pulse(times, heart_rate=72):
    return np.interp(times, person(heart_rate).time, person(heart_rate).ppg)


def finger(times, glow=GLOW, depth=(3, 3, 3), size=SIZE, heart_rate=72):
    return fingertip(np.array(glow) - np.outer(pulse(times, heart_rate), depth), size)


def blank(times, glow):
    return finger(times, glow, (0, 0, 0))


def scene(times):
    """A photograph, in a hand that sways as regularly as a heart beats."""
    photograph = pywt.data.camera()[::8, ::8, None] * np.array([1, 0.7, 0.5])
    for shift in np.round(8 + 6 * np.sin(2 * np.pi * 1.2 * times)).astype(int):
        yield photograph[16:48, shift : shift + 48]


def remux(source, target, picture=True, sound=False, form=None, tags=(), **options):
    with av.open(str(source)) as old, av.open(str(target), "w", form, options) as new:
        new.metadata.update(tags)
        audio = new.add_stream("aac", 8000, layout="mono") if sound else None
        if picture:
            video = new.add_stream_from_template(old.streams.video[0])
            for packet in (p for p in old.demux() if p.size):
                packet.stream = video
                new.mux(packet)
        if sound:
            frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * 45), "f4"), "fltp", "mono")
            frame.sample_rate, frame.pts = 8000, 0
            new.mux([*audio.encode(frame), *audio.encode()])
    return target


@pytest.fixture
def read(tmp_path):
    def read(times, pictures, *codec, name="finger.mp4", **options):
        film(tmp_path / name, times, pictures, *codec, **options)
        return rrlib.read(tmp_path / name)

    return read


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("video") / "good.mp4"
    film(path, EVEN, finger(EVEN))
    return path


def warnings(rec):
    return " ".join(note for note in rec.notes if note.startswith("Warning:"))


def assert_right(rec, heart_rate=72):
    rows = rrlib.estimate(rec.ppg, rec.fs).dropna()
    assert len(rows) >= 2
    assert np.allclose(rows["rate"], 15, atol=1)
    assert np.allclose(rows["heart_rate"], heart_rate, atol=1.5)
    assert warnings(rec) == ""


def likeness(rec):
    known = np.isfinite(rec.ppg)
    return np.corrcoef(rec.ppg[known], pulse(rec.time[known]))[0, 1]


@pytest.mark.parametrize(
    ("name", "codec", "size", "options"),
    [
        ("a.mp4", ("libx264", "yuv420p"), SIZE, {"bf": "3"}),
        ("portrait.m4v", ("libx264", "yuvj420p"), SIZE[::-1], {"bf": "0"}),
        ("a.mov", ("libx265", "yuv420p"), HEVC_SIZE, {}),
        (
            "IMG_0001.MOV",
            ("libx265", "yuv420p10le"),
            HEVC_SIZE,
            {"colorspace": "bt2020nc", "color_primaries": "bt2020", "color_trc": "arib-std-b67"},
        ),
    ],
    ids=["B-frames", "portrait, full range", "HEVC", "HDR"],
)
def test_a_phone_s_formats_give_the_rates(read, name, codec, size, options):
    rec = read(EVEN, finger(EVEN, size=size), *codec, name=name, **options)
    assert rec.fs == 30
    assert likeness(rec) > 0.95  # and so it is the right way up
    assert_right(rec)


@pytest.mark.parametrize(
    "times",
    [
        np.delete(EVEN, np.random.default_rng(0).choice(np.arange(1, 1199, 2), 120, False)),
        np.r_[EVEN[:500], np.arange(500 / 30, 40, 1 / 24)],
        np.r_[np.arange(0, 20, 1 / 60), np.arange(20, 40, 1 / 15)],
        np.r_[0, EVEN[1:] + np.random.default_rng(0).uniform(-0.008, 0.008, 1199)],
    ],
    ids=["a tenth dropped", "30 then 24", "60 then 15", "jitter"],
)
def test_each_frame_is_placed_at_its_own_time(read, times):
    rec = read(times + 7, finger(times))
    assert np.isfinite(rec.ppg).all()
    assert likeness(rec) > 0.95
    assert_right(rec)


def test_a_long_run_of_dropped_frames_is_a_gap_and_a_short_one_is_bridged(read):
    times = np.delete(EVEN, np.r_[100:103, 1140:1155])
    rec = read(times, finger(times))
    assert np.array_equal(np.flatnonzero(np.isnan(rec.ppg)), np.arange(1140, 1155))
    assert "18 short" in " ".join(rec.notes)


def test_sound_is_ignored_and_sound_alone_is_refused(good, tmp_path):
    both = rrlib.read(remux(good, tmp_path / "both.mov", sound=True))
    assert np.array_equal(both.ppg, rrlib.read(good).ppg)
    assert warnings(both) == ""
    with pytest.raises(InputError, match="sound but no picture"):
        rrlib.read(remux(good, tmp_path / "sound.mp4", picture=False, sound=True))


def test_a_label_in_another_encoding_does_no_harm(good, tmp_path):
    data = good.read_bytes()
    assert b"VideoHandler" in data
    (tmp_path / "a.mp4").write_bytes(
        data.replace(b"VideoHandler", "Vidéo filmée".encode("latin-1"))
    )
    assert rrlib.read(tmp_path / "a.mp4").duration == 40


def test_a_pulse_smaller_than_one_level_is_kept(read):
    rec = read(EVEN, finger(EVEN, depth=(0.5, 0.5, 0.5), size=(96, 64)), crf="4")
    assert likeness(rec) > 0.9
    assert_right(rec)


@pytest.mark.parametrize(
    ("glow", "depth", "best"),
    [
        ((400, 60, 0), (8, 3, 0), "green"),
        ((150, 0, 0), (4, 0, 0), "red"),
        ((40, 90, 50), (0, 0, 3), "blue"),
        ((12, 0, 0), (3, 0, 0), "red"),
    ],
    ids=["red saturated", "only red", "not red at all", "dim"],
)
def test_the_best_colour_is_chosen(read, glow, depth, best):
    rec = read(EVEN, finger(EVEN, glow, depth), crf="4")
    assert rec.info["column"] == best
    assert_right(rec)


def test_another_colour_can_be_asked_for_and_a_reversed_one_is_turned(read, tmp_path):
    read(EVEN, finger(EVEN, depth=(4, 4, -4)))
    for colour, level, inverted in zip(("red", "green", "blue"), GLOW, (1, 1, 0), strict=True):
        rec = rrlib.read(tmp_path / "finger.mp4", column=colour)
        assert abs(rec.ppg.mean()) == pytest.approx(level, abs=2)
        assert rec.info["inverted"] == inverted
        assert likeness(rec) > 0.9


@pytest.mark.parametrize(
    "other", [scene, lambda t: blank(t, (170, 170, 160))], ids=["room", "wall"]
)
def test_the_time_before_and_after_the_finger_is_a_gap(read, other):
    times = np.arange(55 * 30) / 30
    before, during, after = np.split(times, [8 * 30, 51 * 30])
    rec = read(times, chain(other(before), finger(during), other(after)))
    seen = rec.time[np.isfinite(rec.ppg)]
    assert 8 < seen[0] < 10
    assert 49 < seen[-1] < 51
    assert_right(rec)


@pytest.mark.parametrize(
    ("pictures", "message"),
    [
        (scene, "no fingertip: the lens sees a scene.*Cover the whole lens"),
        (lambda t: blank(t, (3, 2, 2)), "too dark.*Turn the torch on"),
        (lambda t: blank(t, (130, 125, 110)), "no pulse.*no fingertip.*Cover the whole lens"),
        (lambda t: finger(t, (400, 400, 400)), "saturated.*exposure"),
        (lambda t: finger(t, (400, -20, -20)), "saturated.*exposure"),
    ],
    ids=["scene", "dark", "wall", "white", "pure red"],
)
def test_a_bad_video_is_refused_with_its_cause_and_a_remedy(read, pictures, message):
    with pytest.raises(InputError, match=message):
        read(EVEN[:600], pictures(EVEN[:600]))


def test_a_mostly_saturated_pulse_is_refused(read):
    flat = (np.full((32, 48, 3), 262 - 25 * height) for height in pulse(EVEN))
    with pytest.raises(InputError, match="saturated: even the best colour"):
        read(EVEN, flat)


def test_key_frames_are_not_taken_for_a_heart_but_a_heart_may_keep_their_pace(read, tmp_path):
    wall = finger(EVEN[:600], (120, 120, 110), (0, 0, 0), HEVC_SIZE)
    with pytest.raises(InputError, match="no pulse"):
        read(EVEN[:600], wall, "libx265", crf="23", g="30")
    assert max(look(x, 30).clarity for x in decode(tmp_path / "finger.mp4").colour.T) > CLEAR
    assert_right(read(EVEN, finger(EVEN, heart_rate=60), g="30"), 60)


def test_a_short_video_is_refused(read):
    for frames in (1, 150):
        with pytest.raises(InputError, match=r"too short.*Film for two minutes"):
            read(EVEN[:frames], finger(EVEN[:frames]))
    with pytest.raises(InputError, match="lasts 20 s"):
        rrlib.estimate(read(EVEN[:600], finger(EVEN[:600])))


@pytest.mark.parametrize("times", [EVEN[::6], np.r_[EVEN[:60], 9000]], ids=["slow", "a jump"])
def test_too_few_frames_are_refused(read, times):
    with pytest.raises(InputError, match="frames per second, too few"):
        read(times, finger(times))


def cut(path, share):
    whole = path.read_bytes()
    path.write_bytes(whole[: round(share * len(whole))])
    return path


def test_a_cut_file_with_its_index_is_read_as_far_as_it_goes(good, tmp_path):
    rec = rrlib.read(cut(remux(good, tmp_path / "cut.mp4", movflags="faststart"), 0.6))
    assert 20 < rec.duration < 25
    assert "cut short" in " ".join(rec.notes)
    assert "of its 40 s" in " ".join(rec.notes)
    assert likeness(rec) > 0.95


@pytest.mark.parametrize(
    ("options", "share"),
    [({}, 0.9), *(({"movflags": "faststart"}, share) for share in (0.001, 0.01, 0.15))],
)
def test_a_cut_file_with_no_index_or_few_frames_is_refused(good, tmp_path, options, share):
    with pytest.raises(InputError, match=r"cut short.*Copy it from the phone again"):
        rrlib.read(cut(remux(good, tmp_path / "cut.mp4", **options), share))


def test_damage_in_the_middle_is_reported(good, tmp_path):
    data = bytearray(good.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 3000] = bytes(3000)
    (tmp_path / "damaged.mp4").write_bytes(data)
    assert "damaged" in " ".join(rrlib.read(tmp_path / "damaged.mp4").notes)


def test_another_kind_of_file_is_not_a_video(tmp_path):
    (tmp_path / "table.mp4").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(InputError, match="a format that rrlib does not read"):
        rrlib.read(tmp_path / "table.mp4")


def test_without_pyav_the_error_says_how_to_get_it(good):
    code = "import sys; sys.modules['av'] = None; from rrlib.cli import main; sys.exit(main())"
    done = subprocess.run([sys.executable, "-c", code, "estimate", good], capture_output=True)
    assert done.returncode == 1
    assert b'pip install ".[video]"' in done.stderr


def test_the_pictures_are_not_kept(good):
    tracemalloc.start()
    count = len(decode(good).time)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / count < 600  # bytes; even a shrunken picture has 1,536


@pytest.mark.parametrize("terminal", [True, False])
def test_the_command_shows_progress_only_on_a_terminal(good, capsys, monkeypatch, terminal):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert cli.main(["estimate", str(good)]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("time,rate")
    assert ("/1200" in err) == terminal


@pytest.mark.parametrize("number", range(100001, 100007))
def test_real_fingertips_agree_with_their_oximeters(read, data_file, number):
    """The first minute. benchmarks/video.py scores the whole length."""
    colours = pd.read_csv(data_file(f"phonecam/data/ppg-csv/Left/{number}.csv"), nrows=1800)
    kept = np.r_[True, np.random.default_rng(0).random(1799) > 0.02]
    pictures = fingertip(colours.to_numpy()[kept], (64, 64))
    rec = read(np.flatnonzero(kept) / 30, pictures, crf="1", preset="ultrafast")  # one is faint
    rows = rrlib.estimate(rec.ppg, rec.fs).dropna(subset="heart_rate")
    pulses = pd.read_csv(data_file(f"phonecam/data/gt/{number}.csv")).filter(regex=r"^Pulse \d")
    truth = pulses.where(pulses > 0).median(axis=1).rolling(32).mean()
    error = rows["heart_rate"] - truth[rows["time"].round() - 1].to_numpy()
    assert len(rows) >= 5
    assert (error.abs() <= 3).mean() >= 0.9
    assert rec.info["inverted"]
    assert warnings(rec) == ""


@pytest.mark.parametrize("form", ["matroska", "3gp", "mpegts", "flv", "nut"])
def test_any_container_is_read_whatever_its_name(good, tmp_path, form):
    remux(good, tmp_path / "film.bin", form=form)
    rec = rrlib.read(tmp_path / "film.bin")
    assert rec.info["heart_rate"] == pytest.approx(72, abs=1)
    assert not [note for note in rec.notes if note.startswith("Warning")]


def test_slow_motion_is_undone_if_declared_or_given_and_else_refused(tmp_path):
    times = np.arange(2400) / 60
    film(tmp_path / "slow.mp4", 2 * times, finger(times))
    with pytest.raises(InputError, match=r"slow motion.*--fs"):
        rrlib.read(tmp_path / "slow.mp4")
    assert_right(rrlib.read(tmp_path / "slow.mp4", 60))
    tags = {"com.android.capture.fps": "60.000000"}
    remux(tmp_path / "slow.mp4", tmp_path / "a.mp4", tags=tags, movflags="use_metadata_tags")
    assert rrlib.estimate(rrlib.read(tmp_path / "a.mp4"))["rate"].median() == pytest.approx(
        15, abs=0.5
    )


@pytest.mark.parametrize(
    "options", [{"movflags": "frag_keyframe+empty_moov"}, {"form": "matroska"}]
)
def test_a_cut_file_in_fragments_gets_a_note(good, tmp_path, options):
    remux(good, tmp_path / "a.mp4", **options)
    content = (tmp_path / "a.mp4").read_bytes()
    (tmp_path / "a.mp4").write_bytes(content[: len(content) * 9 // 10])
    assert "cut short" in " ".join(rrlib.read(tmp_path / "a.mp4").notes)


def test_one_jolt_costs_only_its_own_seconds(tmp_path):
    times = EVEN[:660]
    jolt = 14 * np.exp(-(((times - 15) / 0.7) ** 2)) * np.sin(9 * times)
    film(tmp_path / "a.mp4", times, fingertip(np.array(GLOW) - (pulse(times) + jolt)[:, None]))
    rec = rrlib.read(tmp_path / "a.mp4")
    assert np.isfinite(rec.ppg[:360]).all()
    assert np.isnan(rec.ppg[450])
    assert "the rest is left as a gap" in " ".join(rec.notes)


def test_a_few_seconds_of_pulse_are_found_beside_a_long_tremble(read):
    times = EVEN[:660]
    tremble = np.random.default_rng(0).normal(0, 0.5, len(times))
    light = np.where(times < 11, pulse(times), tremble) + 0.5 * tremble[::-1]
    rec = read(times, fingertip(np.array(GLOW) - 3 * light[:, None], SIZE))
    assert np.corrcoef(rec.ppg[:300], pulse(times[:300]))[0, 1] > 0.7


def test_a_bare_stream_of_pictures_needs_its_frame_rate(good, tmp_path):
    remux(good, tmp_path / "a.h264", form="h264")
    with pytest.raises(InputError, match=r"no times.*--fs"):
        rrlib.read(tmp_path / "a.h264")
    assert_right(rrlib.read(tmp_path / "a.h264", 30))


def test_a_playlist_leads_to_no_other_file(good, tmp_path):
    (tmp_path / "other.mp4").write_bytes(good.read_bytes())
    (tmp_path / "list.mp4").write_bytes(b"ffconcat version 1.0\nfile other.mp4\n" + b"#\1\n" * 99)
    with pytest.raises(InputError):
        rrlib.read(tmp_path / "list.mp4")


def test_joined_clips_follow_one_another_after_a_gap(good, tmp_path):
    remux(good, tmp_path / "a.ts", form="mpegts")
    (tmp_path / "twice.ts").write_bytes(2 * (tmp_path / "a.ts").read_bytes())
    once, twice = (rrlib.read(tmp_path / name) for name in ("a.ts", "twice.ts"))
    assert twice.duration == pytest.approx(2 * once.duration + 1, abs=0.2)
    assert np.isnan(twice.ppg[len(once.ppg) + 10])
