"""Methods put together from three stages: extract, estimate and fuse. See chapter 9."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rrlib.dsp.filters import butterworth, fill_gaps, frames
from rrlib.dsp.modulations import FS
from rrlib.dsp.outliers import BLOCK
from rrlib.dsp.quality import count_in
from rrlib.dsp.spectra import strongest
from rrlib.methods.framing import Rows, in_batches, prepare
from rrlib.methods.smart_fusion import MAX_SPREAD
from rrlib.methods.stages import estimating, fusing
from rrlib.methods.stages.extracting import EXTRACTORS, Source
from rrlib.options import Seconds, checked
from rrlib.recording import (
    MAX_DAYS,
    Array,
    Band,
    InputError,
    Recording,
    check_choice,
    check_samples,
)

Stage = str | Callable[..., Any]
VARIATIONS = ("baseline", "amplitude", "interval")
LONGEST_BEAT = 3.0  # s; beat times that are further apart have a gap between them
BLOCKS = {"ppg": BLOCK, "ecg": 2.0}  # s; R waves are spikes, so each block must hold one of them


class Stages(NamedTuple):
    """What each stage of a pipeline gave."""

    beats: pd.DataFrame  # `time` (s) and `height`, in standard deviations of the signal
    signals: pd.DataFrame  # `time` (s) at 4 Hz, and a column for each extracted signal
    rates: pd.DataFrame  # `time` (s) of each window, and the rate in each signal
    rows: pd.DataFrame  # as from `rrlib.estimate`


@checked
def pipeline(
    extract: Stage | Sequence[Stage] = VARIATIONS,
    estimate: Stage = "fft",
    fuse: Stage = "median",
    *,
    source: str = "ppg",
    window: Seconds = 32.0,
    step: Seconds = 3.0,
    band: Band = (4.0, 65.0),
    min_quality: float = 0.0,
) -> Pipeline:
    """Make a method from stages, for `estimate` and `compare`.

    Parameters
    ----------
    extract
        One or more of ``"baseline"``, ``"amplitude"``, ``"interval"``, ``"peak"``, ``"trough"``,
        ``"bandpass"``, ``"wavelet-amplitude"`` and ``"wavelet-frequency"``. Or ``f(x, fs)``, which
        returns a waveform as long as `x`, or a pair of times (s) and values. Each result is
        resampled to 4 Hz, and loses what is slower than `band`.
    estimate
        A spectrum: ``"fft"``, ``"welch"``, ``"ar"`` or ``"ar-median"``. Or ``"ar-pole"``,
        ``"autocorrelation"``, ``"peaks"``, ``"zero-crossings"`` or ``"count"``. Or
        ``f(window, fs)``, which returns one rate in breaths/min.
    fuse
        ``"median"``, ``"mean"``, ``"smart"`` (the mean, withheld if the rates' SD is over 4/min) or
        ``"spectral"`` (the peak of the clearest spectra's mean). Or ``f(rates)``, for one window.
    source
        ``"ppg"``, ``"ecg"``, or ``"beats"`` for beat times in seconds, which have only intervals.
    window, step, band
        As in `estimate`, which can also change them.
    min_quality
        Rows of a lower `quality` are withheld. That column is the share of the signals' power in
        `band` that lies within 3/min of the rate, from 0 to 1.

    Examples
    --------
    >>> import rrlib
    >>> method = rrlib.pipeline(["amplitude", "interval"], "ar", "mean")
    >>> rec = rrlib.simulate.ppg(60, rate=15)
    >>> round(rrlib.estimate(rec, method=method)["rate"].median())
    15
    >>> list(method.stages(rec).signals)
    ['time', 'amplitude', 'interval']
    """
    check_choice(source, "source", ("ppg", "ecg", "beats"))
    extract = "interval" if source == "beats" and extract is VARIATIONS else extract
    several = tuple(extract) if isinstance(extract, list | tuple) else (extract,)
    for stage in several or (None,):
        _check(stage, "extract", ["interval"] if source == "beats" else EXTRACTORS)
    _check(estimate, "estimate", [*estimating.SPECTRA, *estimating.OTHERS])
    _check(fuse, "fuse", fusing.NAMES)
    if fuse == "spectral" and estimate not in estimating.SPECTRA:
        names = ", ".join(estimating.SPECTRA)
        raise InputError(f"Spectral fusion needs spectra. For estimate, use one of {names}.")
    if not 0 <= min_quality <= 1:
        raise InputError(f"min_quality is {min_quality:g}. Give a share from 0 to 1.")
    return Pipeline(several, estimate, fuse, source, window, step, band, min_quality)


def _check(stage: Any, name: str, known: Collection[str]) -> None:
    if not callable(stage):
        check_choice(stage, name, tuple(known))


def _name(stage: Stage) -> str:
    return stage if isinstance(stage, str) else getattr(stage, "__name__", "function")


def _own(stage: Callable[..., Any], takes: str, *arguments: Any) -> Any:
    """Call a user's stage, which `takes` these arguments."""
    try:
        inspect.signature(stage).bind(*arguments)
    except TypeError as error:
        raise InputError(
            f"The stage {_name(stage)} has other arguments. Write f({takes})."
        ) from error
    except ValueError:  # a compiled function may not say what it takes
        pass
    return stage(*arguments)


def _one_rate(stage: Callable[..., Any], takes: str, *arguments: Any) -> float:
    if np.ndim(rate := _own(stage, takes, *arguments)) > 0 and np.size(rate) != 1:
        raise InputError(f"The stage {_name(stage)} gave {rate!r:.60}. Return one rate, or NaN.")
    return np.asarray(rate, float).item()


@dataclass(frozen=True)
class Pipeline:
    """A method that `pipeline` made. Call it as any other, or ask for its `stages`."""

    extract: tuple[Any, ...]
    estimate: Stage
    fuse: Stage
    source: str
    window: float
    step: float
    band: Band
    min_quality: float

    @property
    def __name__(self) -> str:
        parts = ["+".join(map(_name, self.extract)), _name(self.estimate)]
        name = f"{self.source} " + "/".join(parts + [_name(self.fuse)] * (len(self.extract) > 1))
        usual = inspect.signature(pipeline).parameters
        options = {key: getattr(self, key) for key in ("window", "step", "band", "min_quality")}
        changed = (f", {k}={value}" for k, value in options.items() if value != usual[k].default)
        return name + "".join(changed)

    @property
    def description(self) -> str:
        """All that is needed to make it again, in words."""
        return (
            f"{', '.join(map(_name, self.extract))} from the {self.source}, estimated by "
            f"{_name(self.estimate)} and fused by {_name(self.fuse)}, over {self.window:g} s every "
            f"{self.step:g} s, within {self.band[0]:g} to {self.band[1]:g}/min"
            + f", withheld under a quality of {self.min_quality:g}"
            * bool(self.min_quality)
        )

    def __call__(
        self, x: Any, fs: Any = None, withhold: bool = True, **options: Any
    ) -> pd.DataFrame:
        return self.stages(x, fs, withhold, **options).rows

    def stages(
        self, x: ArrayLike | Recording, fs: Any = None, withhold: bool = True, **options: Any
    ) -> Stages:
        """The `beats`, the extracted `signals`, each one's `rates`, and the final `rows`."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        method = pipeline(**own | options)
        return method.run(*method.prepare(x, fs), withhold)

    def run(self, source: Source, rows: Rows, withhold: bool = True) -> Stages:
        """The `stages`, from what `prepare` gave."""
        time = np.arange(np.ceil(FS * rows.time[-1])) / FS
        signals = np.array([self._extracted(stage, source, time) for stage in self.extract])
        *each, rate, quality = in_batches(lambda ends: self._rates(signals, ends), rows.time, 64)
        if set(self.extract) & set(EXTRACTORS) - {"bandpass"}:
            rate[count_in(source.beats.peak_time, rows.time, self.window) < 3] = np.nan
        doubts = {"low signal quality": quality < self.min_quality}
        if self.fuse == "smart" and len(each) > 1:
            doubts["modulations disagree"] = np.std(each, axis=0, ddof=1) > MAX_SPREAD
        names, found = ["time", *map(_name, self.extract)], source.beats
        return Stages(
            pd.DataFrame({"time": found.peak_time, "height": found.peak - found.trough}),
            pd.DataFrame(np.c_[time, signals.T], columns=names),
            pd.DataFrame(np.column_stack([rows.time, *each]), columns=names),
            rows.table(rate, self.band, withhold, doubts).assign(quality=quality),
        )

    def signal_of(self, rec: Recording) -> Array:
        """The part of a recording from which this pipeline starts."""
        times = rec.labels.get("beats", rec.labels.get("pulses"))
        if (x := {"ppg": rec.ppg, "ecg": rec.ecg, "beats": times}[self.source]) is None:
            remedy = "its `ecg`" if self.source == "ecg" else 'its labels["beats"]'
            raise InputError(f"{rec} has no {self.source}. Set {remedy}, or use another source.")
        return x

    def prepare(self, x: Any, fs: Any = None) -> tuple[Source, Rows]:
        """Check the input, and time its rows."""
        if isinstance(x, Recording):
            x, fs = self.signal_of(x), x.fs
        if self.source != "beats":
            x, rows = prepare(x, fs, self.window, self.step, BLOCKS[self.source])
            rows = rows if self.source == "ppg" else replace(rows, ppg=None)
            return Source(x, float(fs), self.source), rows
        times = check_samples(x)
        steps = np.diff(times)
        if not (len(times) > 3 and (steps > 0).all() and 0.2 < np.median(steps) < LONGEST_BEAT):
            raise InputError("These are no beat times. Give each beat's time in seconds, in order.")
        if times[-1] > MAX_DAYS * 86400:
            raise InputError(
                f"The last beat is at {times[-1]:g} s, beyond the limit of {MAX_DAYS} days. Count "
                "the seconds from the start of the recording."
            )
        # A made-up signal with the same gaps lets the rows be timed and judged as any others.
        t = np.arange(0, times[-1] + 1, 0.1)
        apart = np.diff(np.r_[0, times, t[-1]])[np.searchsorted(times, t)]
        t[apart > LONGEST_BEAT] = np.nan
        _, rows = prepare(t, 10, self.window, self.step, block=None)
        return Source(times, np.nan, "beats"), replace(rows, ppg=None)

    def _extracted(self, stage: Stage, source: Source, time: Array) -> Array:
        found = (
            _own(stage, "x, fs", source.x.copy(), source.fs)
            if callable(stage)
            else EXTRACTORS[stage](source)
        )
        is_pair = isinstance(found, tuple | list) and len(found) == 2
        if not is_pair and np.shape(found) == source.x.shape and source.kind != "beats":
            wave = np.asarray(found, float)
            smooth = butterworth(fill_gaps(wave), source.fs, high=1.6)
            found = np.arange(len(wave)) / source.fs, np.where(np.isnan(wave), np.nan, smooth)
        elif not (is_pair and np.shape(found[0]) == np.shape(found[1]) != ()):
            raise InputError(
                f"The stage {_name(stage)} must return a waveform as long as its input, or a pair "
                "of times and values."
            )
        at, values = np.array(found, dtype=float)[:, np.isfinite(found).all(axis=0)]
        if len(at) < 3:
            return np.zeros(len(time))
        if at[-1] > 2 * (time[-1] + self.step) or (np.diff(at) < 0).any():
            raise InputError(
                f"The stage {_name(stage)} gave times up to {at.max():g}. Give them in order, "
                "and in seconds: divide sample numbers by fs."
            )
        signal = butterworth(np.interp(time, at, values - values[0]), FS, low=self.band[0] / 60)
        if callable(stage):  # where it gave nothing for half a window, there is no signal
            signal[count_in(at, time + self.window / 4, self.window / 2) == 0] = np.nan
        return signal

    def _rates(self, signals: Array, ends: Array) -> Array:
        """For these windows: a row of rates for each signal, the fused rate, and its quality."""
        windows, own = frames(signals, FS, ends, self.window), self.estimate
        windows = np.where(np.isfinite(windows).all(axis=-1, keepdims=True), windows, 0)
        flat = windows.reshape(-1, windows.shape[-1])
        if isinstance(own, str) and own in estimating.SPECTRA:
            rates, power = estimating.SPECTRA[own](flat)
            power = power.reshape(*windows.shape[:2], -1)
            each = strongest(rates, power, self.band)
        elif isinstance(own, str):
            each = estimating.OTHERS[own](flat, self.band).reshape(windows.shape[:2])
        else:
            each = np.reshape(
                [_one_rate(own, "window, fs", one, FS) for one in flat], windows.shape[:2]
            )
        each[~windows.any(axis=-1)] = np.nan
        if callable(self.fuse):
            rate = np.array([_one_rate(self.fuse, "rates", one) for one in each.T])
        elif self.fuse == "spectral":
            rate = fusing.spectral(rates, power, self.band)
        else:  # of the signals that have a rate
            rate = pd.DataFrame(each).agg("median" if self.fuse == "median" else "mean").to_numpy()
        quality = fusing.share_near(*fusing.periodogram_shares(windows, self.band), rate)
        return np.vstack([each, rate, quality.mean(axis=0)])
