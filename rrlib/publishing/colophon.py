"""What a copy of the book was built from: commit, software, recordings and results."""

from __future__ import annotations

import platform
from contextlib import suppress
from importlib import metadata

import pandas as pd

from rrlib import datasets
from rrlib.evaluation import stored
from rrlib.evaluation.fingerprint import digest
from rrlib.sources import version
from rrlib.teaching import markdown_table

PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "statsmodels",
    "PyWavelets",
    "EMD-signal",
    "matplotlib",
    "seaborn",
    "papermill",
    "jupyter-book",
    "neurokit2",
    "heartpy",
)


SOURCES = ("book", "notebooks", "_config.yml", "_toc.yml")  # a page rests on these and the library


def build_record() -> str:
    """The record, as Markdown."""
    data = [
        {
            "Data set": about.title,
            "Records": len(about.records),
            "Found here": sum(bool(datasets.locate(name, r)) for r in about.records),
            "SHA-256 (first 16 digits)": digest(files)
            if (files := datasets.files_of(name))
            else None,
        }
        for name, about in datasets.DATASETS.items()
    ]
    results = stored.digests().reset_index().drop(columns="software")
    results.columns = pd.Index(["Study", "Data set", "Code", "Recordings", "Table"])
    software = pd.DataFrame(versions().items(), columns=["Software", "Version"])
    tables = (markdown_table(pd.DataFrame(table)) for table in (software, data, results))
    return "\n\n".join([f"This copy was built from rrlib `{version(*SOURCES)}`.", *tables])


def versions() -> dict[str, str]:
    """The version of each package that shapes the results."""
    found = {"Python": platform.python_version()}
    for name in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
