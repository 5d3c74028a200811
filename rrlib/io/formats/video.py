"""Find the PPG in a video of a fingertip, or say how to film a better one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from rrlib.dsp.runs import runs_of
from rrlib.io.first_look import CLEAR, look
from rrlib.io.formats.frames import CUT_SHORT, Frames, decode
from rrlib.io.table import Column, Table
from rrlib.recording import MIN_FS, Array, InputError, check_size

COLOURS = ("red", "green", "blue")
SHORTEST = 10.0  # s; what the quickest method needs
SLOWEST = 43  # beats/min; a slower pulse is more likely to be in slow motion
BRIDGED = 0.1  # s of dropped frames that a straight line may fill
SCENE = 0.08  # of `Frames.detail`; a fingertip on the lens is far too close to be in focus
JUMP = 0.3  # of the brightness, within a third of a second; no pulse is so large
JOLT = 4  # times the usual swing of the brightness in that time
DARK = 15  # of 255
RIPPLE = 0.4  # of 255, as a standard deviation; the most that is put down to compression

COVER = "Cover the whole lens with a fingertip, with the torch on, and hold it there lightly."
DIM = "Move the finger a little off the torch, or lower the camera's exposure, and film again."
LONGER = "Film for two minutes, and keep the finger on the lens from start to end."


def read_video(path: Path, given: float | None = None) -> Table:
    """The mean red, green and blue of a video, evenly sampled, with NaN where there is no finger.

    A fingertip is known by its pulse and its blur, and never by its colour, which depends on the
    camera's white balance. `given` is the true frame rate (Hz), if the user states it.
    """
    frames = decode(path)
    if given and len(frames.time) > 1:
        frames = replace(frames, time=frames.time * _frame_rate(frames.time) / given, speed=1)
    elif not frames.timed and len(frames.time) > 1:
        raise InputError("The video's frames have no times. Give its frame rate with --fs.")
    seconds = frames.time.max(initial=0)
    if seconds < SHORTEST:
        brief = f"The video is too short for a breathing rate: it lasts {seconds:.1f} s. {LONGER}"
        raise InputError(f"{frames.fault} {CUT_SHORT}" if frames.fault else brief)
    fs, average = given or _frame_rate(frames.time), (len(frames.time) - 1) / seconds
    if fs < MIN_FS or average < MIN_FS / 2:
        raise InputError(
            f"The video has {average:.2g} frames per second, too few to follow a pulse. Film in "
            "the camera's ordinary video mode, with the torch on."
        )
    check_size(samples=seconds * fs, seconds=seconds)
    grid = np.arange(round(seconds * fs) + 1) / fs
    colour = _at(grid, frames.time, frames.colour)
    before = np.searchsorted(frames.time, grid + 0.25 / fs) - 1  # the latest frame at each sample
    pause = np.diff(frames.time, append=seconds)[before] > BRIDGED + 1.5 / fs
    colour[pause & (grid - frames.time[before] > 0.25 / fs)] = np.nan

    ripple = _at(grid, frames.time, _ripple(frames))
    for piece in (30, SHORTEST):  # s; a short clip may have only a few good seconds
        finger, clarity, skew = _pulsing(colour, ripple, _steady(frames, fs)[before], fs, piece)
        if finger.any():
            break
    else:
        raise InputError(_why_no_pulse(frames))
    colour[~finger] = np.nan
    clipped = frames.clipped[before[finger]]
    # A clipped pulse can be clear and yet have lost its height, and with it the breathing.
    best = int(np.argmax(clarity.mean(axis=0) * (1 - clipped.mean(axis=0) / 2)))
    if np.mean(clipped[:, best] > 0.9) > 0.25:
        raise InputError(
            f"The video is saturated: even the best colour loses much of each beat. {DIM}"
        )
    heart_rate = look(colour[:, best], fs).heart_rate
    if heart_rate < SLOWEST and not given and frames.speed == 1:
        raise InputError(
            f"The video's pulse is only {heart_rate:.0f}/min, so it may be in slow motion. Give "
            f"the frame rate at which it was filmed with --fs: {fs:.4g}, if it is not slowed."
        )

    # More blood lets less light through. But a camera's colour correction subtracts one colour
    # from another, which can turn a faint one over, and then its shape shows that.
    columns = [
        Column(name, colour[:, i].copy(), fs, inverted=bool(skew[i] < 0.25))
        for i, name in enumerate(COLOURS)
    ]
    dropped = len(grid) - len(frames.time)
    lost = f", about {dropped} short of a steady {fs:.4g} per second" if dropped > 0 else ""
    notes = [f"Video: {len(frames.time)} frames{lost}.", *_describe_finger(finger, fs)]
    if frames.speed != 1:
        notes.append(f"It plays at {1 / frames.speed:.3g} times life's speed, which was undone.")
    if frames.fault:
        notes.append(f"{frames.fault} What is whole was read.")
    return Table(columns, notes, (COLOURS[best], "the colour with the clearest unclipped pulse"))


def _frame_rate(time: Array) -> float:
    """Frames per second while none is dropped. Steps are averaged, since each may be rounded."""
    steps = np.diff(time)
    usual = np.percentile(steps, 50, method="lower")
    return round(float(1 / steps[np.abs(steps / usual - 1) < 0.4].mean()), 3)


def _at(grid: Array, time: Array, columns: Array) -> Array:
    return np.column_stack([np.interp(grid, time, column) for column in columns.T])


def _ripple(frames: Frames) -> Array:
    """Any faint pattern in the colours that repeats with the key frames.

    Phones make a key frame about once a second, so a blank wall can seem to beat at 60/min.
    """
    if frames.key.sum() < frames.time[-1] / 2.5:  # too slow for a heart
        return np.zeros_like(frames.colour)
    index = np.arange(len(frames.time))
    age = index - np.maximum.accumulate(index * frames.key)
    steps = np.diff(frames.colour, axis=0, prepend=frames.colour[:1])
    steps = steps.clip(-4 * RIPPLE, 4 * RIPPLE)  # or a finger's arrival would count as pattern
    usual = np.column_stack([np.bincount(age, step) / np.bincount(age) for step in steps.T])
    ripple = (usual - usual[age].mean(axis=0)).cumsum(axis=0)[age]
    return ripple * (ripple.std(axis=0) < RIPPLE)


def _steady(frames: Frames, fs: float) -> np.ndarray:
    """Which frames are a blur whose brightness holds, as when something rests on the lens."""
    light, span = frames.colour.mean(axis=1), round(fs / 3)
    high, low = ndimage.maximum_filter1d(light, span), ndimage.minimum_filter1d(light, span)
    swing = high - low
    jolt = swing > np.maximum(JOLT * ndimage.percentile_filter(swing, 75, round(20 * fs)), 2)
    upset = (frames.detail > SCENE) | (swing > JUMP * (high + DARK)) | jolt
    return ~ndimage.maximum_filter1d(upset, round(2 * fs))  # the exposure needs a second to settle


def _pulsing(
    colour: Array, ripple: Array, steady: np.ndarray, fs: float, piece: float
) -> tuple[np.ndarray, Array, Array]:
    """Which samples are in a steady stretch that has a pulse somewhere in it.

    Also gives each colour's clarity in each `piece` (s) of those stretches, and its usual skew.
    """
    finger, looks = np.zeros(len(steady), bool), [np.empty((0, 3, 2))]
    for start, stop in runs_of(steady):
        if stop - start < SHORTEST * fs / 2:
            continue
        pieces = np.array_split(np.arange(start, stop), max(round((stop - start) / fs / piece), 1))
        found = np.array(
            [[_look(colour[p, i], ripple[p, i], fs) for i in range(3)] for p in pieces]
        )
        if found[..., 0].max() >= CLEAR:
            finger[start:stop] = True
            looks.append(found)
    clarity, skew = np.moveaxis(np.concatenate(looks), 2, 0)
    return finger, clarity, (clarity * skew).sum(axis=0) / (clarity.sum(axis=0) + 1e-9)


def _look(x: Array, ripple: Array, fs: float) -> tuple[float, float]:
    """The clarity and skew of a pulse. It must be there both with the ripple and without it."""
    pulse = look(x, fs)
    if not pulse.possible:
        return 0.0, 0.0
    return min(pulse.clarity, look(x - ripple, fs).clarity), pulse.skew


def _why_no_pulse(frames: Frames) -> str:
    if np.median(frames.detail) > SCENE:
        return f"The video shows no fingertip: the lens sees a scene, or part of one. {COVER}"
    if np.median(frames.colour.max(axis=1)) < DARK:
        return (
            "The video is too dark to show a fingertip. Turn the torch on, cover the lens that is "
            "nearest to it so that the picture glows, and film again."
        )
    if np.median(frames.clipped.max(axis=1)) > 0.5:
        return f"The video is saturated: it is too bright for any colour to show a pulse. {DIM}"
    return (
        "The video shows no pulse: there is no fingertip on the lens, or it moves, is cold or "
        f"presses too hard. {COVER} Film at ordinary speed, and use the camera's own file: a "
        "messaging app can compress the pulse away."
    )


def _describe_finger(finger: np.ndarray, fs: float) -> list[str]:
    """A note on when the finger was there, if not throughout."""
    spans = runs_of(finger) / fs
    listed = ", ".join(f"{start:.0f} to {stop:.0f} s" for start, stop in spans[:5])
    more = f" and {len(spans) - 5} more stretches" if len(spans) > 5 else ""
    note = f"A steady fingertip was seen from {listed}{more}; the rest is left as a gap."
    return [] if finger.all() else [note]
