"""What a copy of the book was built from: commit, software, recordings and results."""

import platform
from importlib import metadata

import pandas as pd

from rrlib import datasets, sources
from rrlib.evaluation import stored
from rrlib.evaluation.fingerprint import digest
from rrlib.teaching import markdown_table

PACKAGES = ("statsmodels", "PyWavelets", "EMD-signal", "matplotlib", "seaborn", "jupyter-book")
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
    return "\n\n".join([f"This copy was built from rrlib `{sources.version(*SOURCES)}`.", *tables])


def versions() -> dict[str, str]:
    """The version of each package that shapes the results."""
    others = {name: metadata.version(name) for name in PACKAGES}
    return {"Python": platform.python_version()} | sources.software() | others
