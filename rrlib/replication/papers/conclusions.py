"""What holds in each paper, in three sentences, for its chapter, the ledger and the front page.

The sentences answer three questions. Does the headline hold? Does the ranking of methods hold? On
what does it turn? Every number is computed, and a test ties the wording to the verdicts.
"""

from typing import NamedTuple

import pandas as pd

from rrlib.replication.papers import addison, balaji, kim, pimentel
from rrlib.replication.papers.catalogue import ledger
from rrlib.replication.papers.claims import number


class Sentence(NamedTuple):
    """A short `answer`, which can stand alone, and the `grounds` for it."""

    answer: str
    grounds: str


def of(paper: str) -> list[Sentence]:
    """A paper's three sentences."""
    write = {
        "pimentel": _pimentel,
        "garde": _garde,
        "kim": _kim,
        "addison": _addison,
        "balaji": _balaji,
    }
    return write[paper](ledger(paper))


def text(paper: str) -> str:
    """A paper's conclusion, as a Markdown list of its three sentences."""
    return "\n".join(f"- **{answer}:** {grounds}." for answer, grounds in of(paper))


def _pimentel(rows: pd.DataFrame) -> list[Sentence]:
    ours, closest, theirs = rows["ours"], rows["closest"], rows["published"]
    capnobase, bidmc, longer = (
        f"mae-{case}-ar-fusion" for case in ("capnobase-32", "bidmc-32", "bidmc-64")
    )
    rival = "mae-capnobase-32-bandpass"
    with_mean = pimentel.quarters()["bidmc", 64].mae["ar-fusion, mean of three medians"].median()
    return [
        Sentence(
            "The headline holds, with 32 s windows",
            f"AR fusion answers {ours['over-90']} of windows, far more than Smart Fusion, and errs "
            f"by {ours[capnobase]}/min on CapnoBase and {ours[bidmc]} on BIDMC (published: "
            f"{theirs[capnobase]} and {theirs[bidmc]})",
        ),
        Sentence(
            "The ranking holds only in part",
            f"comparing the methods two at a time, we find {ours['ranking']} "
            f"({closest['ranking'].split()[0]} if its unstated details are chosen to suit), and on "
            "BIDMC our band-pass rival beats AR fusion, as does always answering 18/min, which "
            f"errs by {ours['constant']}",
        ),
        Sentence(
            "It turns on how the rivals are built, and how spectra are fused",
            f"two unstated choices move the band-pass rival from {ours[rival]} to {closest[rival]}"
            f"/min on CapnoBase, and AR fusion's {ours[longer]} on BIDMC at 64 s falls to "
            f"{number(with_mean)}, near the published {theirs[longer]}, only if we take a mean "
            "where the text has a median",
        ),
    ]


def _garde(rows: pd.DataFrame) -> list[Sentence]:
    ours, closest, theirs = rows["ours"], rows["closest"], rows["published"]
    return [
        Sentence(
            "The headline holds at 120 s, but not at 60 s",
            f"the correntropy spectrum errs by {ours['rr-csd']}/min with two-minute windows "
            f"(published: {theirs['rr-csd']}), and by {ours['rr-csd 60']} with one-minute ones "
            f"(published: {theirs['rr-csd 60']})",
        ),
        Sentence(
            "The ranking holds only in part",
            f"following the paper's text, the ordinary spectrum does as well ({ours['rr-psd']}"
            f"/min), and a plain Fourier transform has the lowest median ({ours['rr-stft']}), "
            "though not significantly",
        ),
        Sentence(
            "It turns on whether the ordinary spectrum keeps the signal's mean",
            f"with the mean left in, and its lags scaled as correntropy's are, it errs by "
            f"{closest['rr-psd']}/min (published: {theirs['rr-psd']}), and correntropy wins "
            f"({closest['beats-psd'].rpartition('; ')[2]})",
        ),
    ]


def _kim(rows: pd.DataFrame) -> list[Sentence]:
    ours, closest, theirs = rows["ours"], rows["closest"], rows["published"]
    starts = kim.STARTS.load().query("band == 'narrow'")
    return [
        Sentence(
            "The headline holds only with filters that cannot run live",
            f"built to run live, the notch errs by {ours['aiire']}/min in the paper's first band "
            f"and {ours['aiire-wide']} in its wide one (published: {theirs['aiire']} and "
            f"{theirs['aiire-wide']}), and with zero-phase filters and a coarse first spectrum by "
            f"{closest['aiire']} and {closest['aiire-wide']}",
        ),
        Sentence(
            "The ranking holds, but its significance does not",
            f"in the wide band the notch's median is below Fusion's {ours['fusion']}, but never "
            "significantly, and its main rival, ALRE, is not described well enough to be judged",
        ),
        Sentence(
            "It turns on the first ten seconds",
            f"started at the true rate, the notch errs by only "
            f"{number(starts['told the start'].median())}/min, and the version that best fits the "
            f"paper owes much to starting at its lowest rate in {starts['lowest bin'].sum():.0f} "
            f"of {len(starts)} records, which suits these slow breathers",
        ),
    ]


def _addison(rows: pd.DataFrame) -> list[Sentence]:
    places, gains = addison.places(), addison.gains()
    return [
        Sentence(
            "The headline cannot be tested",
            f"the engine and the recordings behind its error of {rows['published']['rmsd']}/min "
            f"are private, and our stand-in's {number(rows['value']['rmsd'])} on other volunteers "
            "says nothing about the product",
        ),
        Sentence(
            "The paper measures no ranking",
            "it argues that reading all three modulations beats reading one, and our stand-in does "
            f"beat {len(addison.EARLIER)} such methods on "
            f"{sum(place == 1 for place in places.values())} of {len(places)} cohorts",
        ),
        Sentence(
            "It turns on a private engine",
            "only the reporting logic is described, and in our version it cuts the error by a "
            f"twentieth or more on {(gains['reported'] < 0.95 * gains['current']).sum()} of "
            f"{len(gains)} cohorts",
        ),
    ]


def _balaji(rows: pd.DataFrame) -> list[Sentence]:
    results, value = balaji.STUDY.load(), rows["value"]
    by_case = results.groupby(["setting", "condition"])[list(balaji.READINGS)]
    minutes, medians = by_case.get_group(("mspca", "still")), by_case.median()
    passes = minutes > float(rows["published"]["accuracy"])
    return [
        Sentence(
            "The headline cannot be tested",
            f"the paper does not define its accuracy of over {rows['published']['accuracy']}%, and "
            f"our stand-in's waveform has a correlation of {value['reading-r']:.0f}% with the "
            "breath",
        ),
        Sentence(
            "The paper measures no ranking",
            "our stand-in does no better than a band-pass filter (at the best delay, the median "
            f"minute's correlation is {value['reading-best_r']:.0f}% against "
            f"{medians.loc[('bandpass', 'still'), 'best_r']:.0f}%)",
        ),
        Sentence(
            "It turns on what accuracy means",
            f"of {len(minutes)} minutes, {passes['r'].sum()} pass by correlation and "
            f"{passes['msc'].sum()} by coherence, which the paper defines, while the rate, which "
            f"it never computes, scores {value['reading-accuracy']:.1f}% where unrelated breaths "
            f"score {medians.loc[('mspca', 'surrogate'), 'accuracy']:.1f}%",
        ),
    ]
