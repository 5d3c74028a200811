"""The live page's JavaScript, apart from a browser."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from rrlib.io.formats import video
from rrlib.sources import ROOT


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_the_modules():
    tests = Path(__file__).with_name("modules.test.mjs")
    done = subprocess.run(["node", "--test", tests], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def test_the_page_knows_a_fingertip_as_the_video_reader_does():
    source = (ROOT / "book" / "live" / "finger.js").read_text("utf-8")
    limits = {
        name: float(value) for name, value in re.findall(r"export const (\w+) = ([\d.]+)", source)
    }
    assert limits == {"SCENE": video.SCENE, "JUMP": video.JUMP, "DARK": video.DARK}
