"""The live page in Chromium. Its camera and its clock are the tests', so no test waits on them."""

import json
import re
from itertools import islice

import nbformat
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import rrlib
from rrlib import simulate
from rrlib.sources import ROOT
from rrlib.teaching.filming import film, fingertip
from tests.built.camera import Camera, flags, glow
from tests.built.live_page import button, finished, press, reading, shown

pytestmark = [pytest.mark.built, pytest.mark.usefixtures("guard")]
HTML = ROOT / "_build" / "html"
SIZE = (48, 32)  # pixels
INK = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter(v => v).length"


@pytest.fixture(scope="module")
def camera(context, site, problems):
    """The camera of the one tab that has Python, which is slow to start."""
    camera = Camera(context.new_page())
    camera.page.goto(f"{site}/live/index.html")
    camera.page.evaluate("import('./main.js').then(({python}) => python.ask({}))")
    return camera


@pytest.fixture
def live(camera):
    """That tab, the size of a phone. Whatever a test leaves running is stopped."""
    page = camera.page
    page.set_viewport_size({"width": 360, "height": 740})
    yield page
    page.evaluate("""() => {
        delete document.hidden;
        document.querySelector("#stop").click();
        document.querySelector("#projector[aria-pressed=true]")?.click();
        const pacer = document.querySelector("rrlib-pacer");
        if (pacer.rate) pacer.querySelector("button").click();
    }""")
    expect(button(page, "Stop")).to_be_disabled()


def start(page, name="Use the camera"):
    press(page, name)
    expect(button(page, "Stop")).to_be_enabled()


def without_python(page):
    about = json.dumps({"missing": "Pyodide could not be fetched."})
    page.route("**/runtime.json", lambda route: route.fulfill(body=about))


def saved(page, folder):
    with page.expect_download() as download:
        press(page, "Save")
    download.value.save_as(folder / "saved.csv")
    return folder / "saved.csv"


@pytest.mark.parametrize(("rate", "upset"), [(8, "hidden"), (15, "dropped"), (28, "No frames")])
def test_the_right_rate_and_then_none_across_a_gap(live, camera, tmp_path, rate, upset):
    pictures = glow(45, rate, SIZE, heart_rate=84)
    start(live)
    camera.show(islice(pictures, 30 * 36))
    expect(live.locator("#notes")).to_contain_text(re.compile("torch.*exposure"))
    now = reading(live)
    assert float(now["rate"]) == pytest.approx(rate, abs=1)
    assert float(now["heart"]) == pytest.approx(84, abs=4)
    if rate > 12:  # the notch's band
        assert float(now["notch"]) == pytest.approx(rate, abs=1.5)
    low, high = map(float, re.findall(r"\d+\.\d", now["reason"]))
    assert low < rate + 0.5 and rate - 0.5 < high
    for name in ("pulse", "breath"):
        live.wait_for_function(f"() => ({INK})(document.getElementById('{name}')) > 1000")
    assert live.evaluate("document.documentElement.scrollWidth") <= 360

    if upset == "hidden":  # Playwright can't hide a page
        live.evaluate(
            "Object.defineProperty(document, 'hidden', {value: true, configurable: true})"
        )
    camera.wait(1.5)
    if upset == "dropped":
        camera.show(islice(pictures, 1))
    expect(live.locator("#status")).to_contain_text(upset)
    expect(live.locator("#rate")).to_have_text("–")
    live.evaluate("delete document.hidden")
    camera.show(pictures)
    expect(live.locator("#reason")).to_contain_text("s to go")
    expect(live.locator("#rate")).to_have_text("–")
    assert rrlib.estimate(rrlib.read(saved(live, tmp_path)))["reason"].iloc[-1].startswith("gap")


def test_on_a_real_fingertip_it_agrees_with_the_library_on_the_file_that_it_saves(
    live, camera, data_file, run_lab, tmp_path
):
    colours = pd.read_csv(data_file("phonecam/data/ppg-csv/Left/100002.csv"), nrows=3300)
    pictures = fingertip(colours.to_numpy()[1800:], SIZE)
    pacer = live.get_by_role("group", name="Breathing pacer")
    start(live)
    camera.show(islice(pictures, 30 * 12))
    shown(live, "heart")
    pacer.get_by_role("button").press("Enter")
    camera.show(islice(pictures, 30 * 28))
    pacer.get_by_label("Breaths/min").select_option("20")
    camera.show(pictures)
    press(live, "Stop")
    summary, rec = finished(live), rrlib.read(saved(live, tmp_path))
    rates = rrlib.estimate(rec)["rate"]
    median, answered, windows = re.search(r"was (.*)/min, with (\d+) of (\d+)", summary).groups()
    assert float(median) == pytest.approx(rates.median(), abs=0.06)
    assert (int(answered), int(windows)) == (rates.count(), len(rates))
    last = float(live.locator("#rate").inner_text().replace("–", "nan"))
    assert last == pytest.approx(rates.iloc[-1], abs=0.06, nan_ok=True)
    assert not [note for note in rec.notes if note.startswith("Warning")]
    np.testing.assert_equal(pd.unique(rec.labels["pace"][:, 1]), [np.nan, 15, 20])

    lab = nbformat.read(run_lab(path=str(tmp_path / "saved.csv")), 4)
    outputs = str([cell.get("outputs") for cell in lab.cells])
    assert "Simulated example.**" not in outputs


def scene(count):
    patches = np.random.default_rng(0).uniform(0, 255, (8, 12, 3))
    return [patches.repeat(4, 0).repeat(4, 1)] * count


def test_coaching(live, camera):
    still = np.ones((60, *SIZE[::-1], 3))
    sights = {
        "No finger": scene(60),
        "Too dark": 4 * still,
        "clipped": 255 * still,
        "Moving": still * (120 + 80 * np.sin(np.arange(60) / 2))[:, None, None, None],
        "No pulse": fingertip(np.tile([150, 90, 40], (450, 1)), SIZE),
    }
    start(live)
    for words, pictures in sights.items():
        camera.show(pictures)
        expect(live.locator("#status")).to_contain_text(words)
        assert live.locator("#numbers output").all_inner_texts() == ["–"] * 3
    camera.show(glow(3, 15, SIZE), np.arange(1, 91) / 6)
    expect(live.locator("#status")).to_contain_text("Too few frames")


def test_the_frames_of_chromium_s_own_camera_are_measured(launch, site, tmp_path):
    """However few of them a busy machine passes on, the page says one of these things."""
    with launch(*flags(tmp_path / "camera.y4m", scene(30))) as browser:
        without_python(page := browser.new_page())
        page.goto(f"{site}/live/index.html")
        start(page)
        expect(page.locator("#status")).to_contain_text(re.compile("No finger|were dropped"))


@pytest.mark.parametrize(
    ("switches", "words"),
    [
        (["--use-fake-device-for-media-stream", "--deny-permission-prompts"], "was not allowed"),
        (
            ["--use-fake-device-for-media-stream=device-count=0", "--use-fake-ui-for-media-stream"],
            "No camera",
        ),
    ],
)
def test_a_camera_that_can_t_be_had(launch, site, switches, words):
    with launch(*switches) as browser:
        without_python(page := browser.new_page())
        page.goto(f"{site}/live/index.html")
        press(page, "Use the camera")
        expect(page.get_by_role("alert")).to_contain_text(words)
        expect(page.locator("#rate")).to_have_text("–")


def test_opened_from_a_disk_it_says_how_to_serve_it(page):
    page.goto((HTML / "live" / "index.html").as_uri())
    expect(page.get_by_role("alert")).to_contain_text("python -m http.server")
    expect(page.get_by_role("button", name="Use the camera")).to_be_disabled()


def test_without_python_it_says_so_and_still_draws_the_pulse(page, site):
    without_python(page)
    page.goto(f"{site}/live/index.html")
    expect(page.get_by_role("alert")).to_contain_text("Pyodide could not be fetched")
    page.get_by_role("button", name="Replay").click()
    expect(page.locator("#status")).to_contain_text("Replaying")
    page.wait_for_function(f"() => ({INK})(document.getElementById('pulse')) > 1000")
    expect(page.locator("#rate")).to_have_text("–")


def test_the_replay_gives_the_library_s_rates_and_fits_a_projector(live, camera):
    live.set_viewport_size({"width": 1280, "height": 720})
    live.get_by_role("button", name="Large type").click()
    start(live, "Replay")
    shown(live)
    press(live, "Stop")
    median, windows = re.search(r"was (.*)/min, with \d+ of (\d+)", finished(live)).groups()
    rates = rrlib.estimate(rrlib.datasets.packaged())["rate"][: int(windows)]
    assert float(median) == pytest.approx(rates.median(), abs=0.06)
    expect(live.locator("#notes")).to_contain_text("Apache License")
    live.evaluate("scrollTo(0, 0)")
    for part in ("#rate", "#notch", "#pulse", "#breath", "#history", "rrlib-pacer"):
        expect(live.locator(part)).to_be_in_viewport(ratio=0.99)
    assert live.locator("#rate").bounding_box()["height"] > 100


def test_a_table_s_rate_is_asked_for_and_its_name_stays_text(live):
    text = "\n".join(map(str, simulate.ppg(100, 125, rate=19).ppg))
    file = {"name": "<b>me.txt", "mimeType": "text/plain", "buffer": text.encode()}
    live.locator("#file").set_input_files(file)
    expect(live.get_by_role("alert")).to_contain_text("no clock")
    live.keyboard.type("125\n")
    expect(live.locator("#status")).to_contain_text("23 of 23 windows")
    assert shown(live) == pytest.approx(19, abs=0.5)
    expect(live.locator("#notes")).to_contain_text("<b>me.txt, at 125 samples")

    live.locator("#file").set_input_files(file | {"name": "me.mp4", "mimeType": "video/mp4"})
    expect(live.get_by_role("alert")).to_contain_text("can't play that video")
    expect(live.get_by_role("button", name="Save")).to_be_enabled()  # the table is not lost


def test_a_video_is_read_by_its_frames_own_times_and_a_stall_loses_none(live, camera, tmp_path):
    kept = np.isin(np.arange(30 * 34) % 5, (0, 2))
    times = np.flatnonzero(kept) / 30
    pictures = (p for p, keep in zip(glow(34, 20), kept, strict=True) if keep)
    film(tmp_path / "finger.mp4", times, pictures, g="1")  # key frames, which are quick to seek
    live.locator("#file").set_input_files(tmp_path / "finger.mp4")
    expect(button(live, "Stop")).to_be_enabled()
    camera.play(times, skipped=(10, 11))
    assert "The median was" in finished(live)
    assert shown(live) == pytest.approx(20, abs=1)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_each_theme_and_the_keyboard_s_order(page, site, scheme):
    page.emulate_media(color_scheme=scheme)
    without_python(page)
    page.goto(f"{site}/live/index.html")
    expect(page.get_by_role("button", name="Replay")).to_be_enabled()
    names, paper = [], "getComputedStyle(document.body).backgroundColor"
    for _ in range(7):
        page.keyboard.press("Tab")
        names.append(page.evaluate("document.activeElement.id || document.activeElement.localName"))
    assert names == ["camera", "replay", "open", "select", "button", "projector", "theme"]
    assert (page.evaluate(paper) == "rgb(255, 255, 255)") == (scheme == "light")
    page.keyboard.press("Space")
    assert (page.evaluate(paper) == "rgb(255, 255, 255)") == (scheme == "dark")


def test_it_is_light_and_linked_both_ways():
    assert sum(path.stat().st_size for path in (HTML / "live").rglob("*")) < 25e6
    for link in re.findall(r'href="(\.\./[^"#]+)', (HTML / "live/index.html").read_text("utf-8")):
        assert (HTML / "live" / link).is_file()
    chapters = (next(HTML.glob(f"notebooks/{n}-*.html")) for n in ("01", "05", "10"))
    for page in (HTML / "book/index.html", *chapters):
        assert 'href="../live/index.html"' in page.read_text("utf-8")
