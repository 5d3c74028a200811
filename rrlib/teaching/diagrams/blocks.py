"""A block diagram of each method, and the diagrams of their parts."""

import numpy as np

from rrlib.plots import BLUE, GREY, INK, RED
from rrlib.teaching.diagrams.drawing import FILLS, Box, Drawing, flow


def _wide(text: str, kind: str = "step") -> list[Box]:
    return [(text, kind, 210, 396)]


def _three(*texts: str, kind: str = "step") -> list[Box]:
    return [(text, kind, x, 124) for text, x in zip(texts, (74, 210, 346), strict=True)]


def _left(text: str, kind: str = "step") -> list[Box]:
    return [(text, kind, 142, 260)]


def _right(text: str, kind: str = "step") -> list[Box]:
    return [(text, kind, 346, 124)]


def demodulator() -> Drawing:
    """Chapter 1's method."""
    return flow(
        "The PPG's beats are measured, which gives three series. Each is resampled, and the peak "
        "of its spectrum is a rate.",
        _wide("PPG", "signal"),
        _wide("Find each beat's peak and trough"),
        _three("RIIV\npeak height", "RIAV\npeak − trough", "RIFV\nbeat to beat", kind="signal"),
        _three(*["Resample\nto 4 Hz"] * 3),
        _three(*["Highest peak\nof the DFT"] * 3),
        _three(*["A rate"] * 3, kind="result"),
    )


def ar_fusion() -> Drawing:
    """Chapter 3's method."""
    return flow(
        "One branch fits 18 AR models to each of three variations, takes the median of the 54 "
        "spectra and finds its peak. The other compares two beat detectors, and can withhold the "
        "rate.",
        _wide("32 s of PPG", "signal"),
        _left("Find the beats") + _right("Find them again"),
        [(name, "signal", x, 80) for name, x in (("RIIV", 52), ("RIAV", 142), ("RIFV", 232))]
        + _right("Compare: SQI"),
        [("18 AR\nspectra", "step", x, 80) for x in (52, 142, 232)],
        _left("Median of all 54, at each rate"),
        _left("Highest peak"),
        _wide("The rate, withheld if the SQI is under 0.9", "result"),
        links=[(2, 3, 6, 0)],
    )


def csd() -> Drawing:
    """Chapter 4's method."""
    return flow(
        "The correntropy spectrum is used twice: first to find the heart rate, and then, after a "
        "low-pass filter below that rate, to find the breathing.",
        _wide("120 s of PPG, at 8 Hz", "signal"),
        [("Correntropy → AR model\n→ spectrum (the CSD)", "step", 280, 256)],
        [("Heart rate H: its highest peak", "result", 280, 256)],
        _wide("Low-pass just below H, and resample to 2 Hz"),
        _wide("Correntropy → AR model → spectrum, again"),
        _wide("Breathing rate: its highest peak", "result"),
        bypass=(0, 3),
    )


def aiire() -> Drawing:
    """Chapter 5's method."""
    d = Drawing(
        300,
        "The band-passed PPG goes through a notch filter. An LMS step watches the output and moves "
        "the notch's angle, which is the breathing rate. A DFT of the first ten seconds sets its "
        "start.",
    )
    d.box(100, 10, 176, "PPG at 100 Hz", "signal")
    d.arrow((100, 39), (100, 59))
    d.box(100, 59, 176, "Band-pass,\n12 to 48/min")
    d.arrow((100, 105), (100, 150))
    d.text(110, 126, "x", "start")
    d.arrow((188, 82), (240, 82))
    d.box(324, 59, 168, "DFT of the\nfirst 10 s")
    d.arrow((324, 105), (324, 150))
    d.text(332, 126, "first θ", "start")
    d.box(100, 150, 176, "Notch filter\nat the angle θ")
    d.box(324, 150, 168, "θ, read as the\nbreathing rate", "result")
    d.arrow((240, 173), (188, 173))
    d.arrow((100, 196), (100, 242))
    d.text(110, 218, "y: what is left", "start")
    d.box(210, 242, 396, "LMS: move θ a little,\nthe way that makes y smaller")
    d.arrow((324, 242), (324, 196))
    return d


def alre() -> Drawing:
    """Chapter 5's rival."""
    return flow(
        "One lattice notch follows the heart. Three notches remove the pulse and its harmonics. A "
        "second lattice notch follows what is left.",
        _wide("PPG at 25 Hz", "signal"),
        [("Band-pass, and follow the heart\nwith a lattice notch", "step", 280, 256)],
        _wide("Notch out 1, 2 and 3 times the heart rate"),
        _wide("Band-pass, and follow with a second lattice notch"),
        _wide("Breathing rate", "result"),
        bypass=(0, 2),
    )


def rroxi() -> Drawing:
    """Chapter 6's method."""
    return flow(
        "An engine turns three series into wavelet profiles, and their mean into a rate with a "
        "quality. A reporting module averages the rates and decides whether to show one.",
        _wide("The last 45 s of PPG, every 5 s", "signal"),
        _three("Baseline", "Amplitude", "Interval", kind="signal"),
        _wide("Engine: wavelet transform, remove the\nbackground, and average the three profiles"),
        _left("Current rate: the highest peak", "signal") + _right("Quality q", "signal"),
        _wide(
            "Reporting: an average weighted by quality,\nand a state machine that watches its age"
        ),
        _wide("The rate on the screen, or a blank", "result"),
    )


def state_machine() -> Drawing:
    """Chapter 6's reporter."""
    d = Drawing(
        300,
        "Three states. NO POST leads to POST when a weight is high enough, or to BLANK if the "
        "average is already old. POST goes to BLANK above 120 seconds of age, and returns below "
        "90.",
    )
    d.arrow((60, 45), (130, 45))
    d.text(62, 24, "start, or\ndropout")
    d.box(210, 22, 160, "NO POST\nshows nothing")
    d.box(75, 180, 126, "POST\nshows the rate", "result")
    d.box(345, 180, 126, "BLANK\nshows nothing")
    d.arrow((170, 68), (95, 180))
    d.text(66, 116, "the weight is\nhigh enough")
    d.arrow((250, 68), (325, 180))
    d.text(356, 116, "likewise, but\nA > 120 s")
    d.arrow((138, 192), (282, 192))
    d.text(210, 178, "A > 120 s")
    d.arrow((282, 214), (138, 214))
    d.text(210, 228, "A < 90 s")
    d.text(
        210, 268, "A is the age of the average.\nA dropout, in any state, goes back to the start."
    )
    return d


def filter_tree() -> Drawing:
    """Chapter 7's wavelet transform."""
    d = Drawing(
        290,
        "A column of approximations runs from 0 to 8 hertz down to 0 to 0.5 hertz. At each step a "
        "detail, the upper half of the band, branches off.",
    )
    d.box(100, 10, 150, "PPG: 0–8 Hz", "signal")
    for level, top in enumerate((8, 4, 2, 1), 1):
        y = 10 + 60 * level
        d.box(100, y, 150, f"a{level}: 0–{top / 2:g} Hz", "result" if level == 4 else "signal")
        d.box(320, y, 150, f"d{level}: {top / 2:g}–{top} Hz", "result")
        d.arrow((100, y - 31), (100, y))
        d.arrow((175, y - 45), (210, y - 45), (245, y + 6))
        d.text(92, y - 16, "low-pass", "end", GREY)
        d.text(242, y - 16, "high-pass", "start", GREY)
    return d


def shifted_copies() -> Drawing:
    """Chapter 7's data matrix."""
    d = Drawing(
        340,
        "Four copies of a pulse wave, each shifted further. Their pulses fall at different times, "
        "while the slow breath under them barely moves. Below, the copies are a matrix's columns.",
    )
    t = np.linspace(0, 1, 300)
    for i in range(4):
        y, late = 32 + 42 * i, t + i / 40
        slow = 9 * np.sin(2 * np.pi * late)
        d.text(12, y, f"copy {i}", "start")
        d.line(zip(70 + 335 * t, y - slow - 8 * np.sin(20 * np.pi * late), strict=True), INK, 1.2)
        d.line(zip(70 + 335 * t, y - slow, strict=True), BLUE, 2)
    d.line([(154, 8), (154, 182)], RED, 1.5, dashed=True)
    d.text(165, 196, "one moment is one row", "start", RED)
    d.line([(154, 182), (154, 196), (40, 196), (40, 288)], RED, 1.5, dashed=True)
    d.arrow((40, 288), (98, 288), stroke=RED)
    d.text(72, 262, "X =")
    for i in range(4):
        x = 100 + 72 * i
        d.text(x + 36, 228, f"copy {i}", fill=GREY)
        for row in range(3):
            d.rectangle(x, 240 + 32 * row, 72, 32, FILLS["fitted" if row == 1 else "step"], 0)
            d.text(x + 36, 256 + 32 * row, f"x[{row + i}]")
    return d


def mspca() -> Drawing:
    """Chapter 7's method."""
    bands = [(name, 48 + 81 * i) for i, name in enumerate(("a4", "d4", "d3", "d2", "d1"))]
    return flow(
        "Shifted copies of the PPG are split into five wavelet bands. Each band gets its own PCA, "
        "and the four details a threshold. The bands are rebuilt, and one last PCA gives the "
        "breath.",
        _wide("PPG at 16 Hz", "signal"),
        _wide("Shifted copies, as the columns of a matrix"),
        _wide("Wavelet transform of each column"),
        [(name, "signal", x, 72) for name, x in bands],
        [("PCA", "step", x, 72) for _, x in bands],
        [("Keep", "step", 48, 72), ("Keep only unusually large scores", "step", 250.5, 315)],
        _wide("Rebuild the columns, and take one last PCA"),
        _wide("The breathing waveform", "result"),
    )


def tracker() -> Drawing:
    """Chapter 8's method."""
    return flow(
        "The beats give eight series. A temporal convolutional network reads them, and its breath "
        "head gives the breath's phase. Its rate head weighs that with the series' spectra, and "
        "with a hidden Markov filter's prediction. Its error head judges the result.",
        _wide("1  Remove spikes, and measure each beat: eight series"),
        [
            ("Spectra, against\ntheir background", "step", 86, 148),
            ("2  Temporal convolutional\nnetwork (TCN)", "fitted", 290, 236),
        ],
        [("3  Breath head:\nphase and pauses", "fitted", 334, 148)],
        _wide("4  Rate head: a score for each candidate rate", "fitted"),
        _wide("5  Track: add what the earlier windows predict"),
        _wide("6  Error head: the chance that the rate is wrong", "fitted"),
        _wide("A rate with its interval, or a reason for none", "result"),
        links=[(1, 0, 3, 0)],
    )


def gated_layer() -> Drawing:
    """One layer of chapter 8's network."""
    d = Drawing(
        270,
        "The input goes through two filters. One's output passes a tanh and multiplies the "
        "other's. The product is mixed and added to the input.",
    )
    d.box(210, 10, 396, "u: 24 series", "signal")
    for x, name in ((170, "Filters F"), (330, "Filters G")):
        d.arrow((x, 39), (x, 62))
        d.box(x, 62, 130, name, "fitted")
    d.arrow((170, 91), (170, 114))
    d.box(170, 114, 130, "tanh: the gate")
    d.arrow((235, 128), (316, 128))
    d.arrow((330, 91), (330, 114))
    d.arrow((330, 142), (330, 180), (235, 180))
    d.box(170, 166, 130, "Mixture W", "fitted")
    d.arrow((105, 180), (64, 180))
    d.arrow((50, 39), (50, 166))
    for x, y, sign in ((330, 128, "×"), (50, 180, "+")):
        d.dot(x, y, 14, "#ffffff", INK)
        d.text(x, y, sign, bold=True)
    d.arrow((50, 194), (50, 230))
    d.box(210, 230, 396, "The new u, for the next layer", "signal")
    return d


DIAGRAMS = [demodulator, ar_fusion, csd, aiire, alre, rroxi, state_machine, filter_tree]
DIAGRAMS += [shifted_copies, mspca, tracker, gated_layer]
