"""Build the book: fetch, recompute, execute the notebooks that changed, and typeset."""

from __future__ import annotations

import hashlib
import logging
import os
import platform
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import yaml
from joblib import Parallel, delayed

from rrlib import __version__, downloads, pages
from rrlib.evaluation.batch import stamp
from rrlib.evaluation.catalogue import STUDIES
from rrlib.io import datasets
from rrlib.recording import InputError
from rrlib.sources import PACKAGE, ROOT
from rrlib.teaching import markdown_table

PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "statsmodels",
    "numba",
    "PyWavelets",
    "EMD-signal",
    "matplotlib",
    "seaborn",
    "papermill",
    "jupyter-book",
    "neurokit2",
    "heartpy",
)


def build(jobs: int = -1) -> Path:
    """Build into ./_build, with `jobs` notebooks at a time; return the front page's path."""
    here = Path.cwd()
    work = here / "_build"
    is_checkout = (here / "_toc.yml").is_file() and (here / "rrlib" / "publish.py").is_file()
    root = here if is_checkout else ROOT
    os.environ.setdefault("RRLIB_STUDIES", str(work / "studies"))

    _progress("1/4 Looking for the recordings")
    for name in datasets.ADDRESSES:
        try:
            datasets.fetch(name)
        except datasets.DataUnavailable:
            title = datasets.DATASETS[name].title
            _progress(
                f"    {title} is not all here; stand-ins will be used (see: rrlib fetch {name})"
            )
    _progress("2/4 Recomputing the studies whose recordings are here")
    for study in STUDIES:
        study.load()
    _progress("3/4 Executing the notebooks")
    sources = sorted((root / "notebooks").glob("*.ipynb"))
    # The kernels inherit these. Downloads have been tried, a progress bar would count as a
    # warning, and the notebooks already share out the cores.
    os.environ.update(RRLIB_OFFLINE="1", TQDM_DISABLE="1", OPENBLAS_NUM_THREADS="1")
    execute_all(sources, work / "executed", jobs)
    _progress("4/4 Typesetting")
    _stage(root, sources, work)
    _typeset(work)
    for source in sources:  # the download button should give the notebook, not the page
        shutil.copyfile(source, work / "html" / "_sources" / "notebooks" / source.name)
    downloads.write(work / "html" / "downloads")
    (work / "html" / ".nojekyll").touch()
    return work / "html" / "index.html"


def execute_all(sources: list[Path], folder: Path, jobs: int = -1) -> list[str]:
    """Execute into `folder` each notebook that changed, or whose library or data did; name them."""
    folder.mkdir(parents=True, exist_ok=True)
    library = [
        p for p in PACKAGE.rglob("*") if p.suffix in (".py", ".json") and "_book" not in p.parts
    ]
    shared = _digest([*library, *(p for p in (ROOT / "data").rglob("*") if p.is_file())])
    shared += str(_versions())
    shared += str([stamp(f) for d in datasets.DATASETS for f in datasets.files_of(d)])
    keys = {s: hashlib.sha256((shared + _digest([s])).encode()).hexdigest() for s in sources}
    stale = [
        s
        for s in sources
        if not (folder / s.name).exists() or _text(folder / f"{s.stem}.key") != keys[s]
    ]
    _progress(f"    {len(sources) - len(stale)} unchanged, {len(stale)} to execute")

    import matplotlib.font_manager  # noqa: F401 (builds its cache now, not noisily in a notebook)

    failures = []
    # Each notebook has its own kernel process, so threads are enough to wait on them.
    run = Parallel(jobs, prefer="threads", return_as="generator_unordered")
    outcomes = run(delayed(execute)(source, folder) for source in stale)
    for done, (source, seconds, failure) in enumerate(outcomes, 1):
        outcome = "FAILED" if failure else "done"
        _progress(f"    [{done}/{len(stale)}] {source.name}: {outcome} in {seconds:.0f} s")
        (folder / f"{source.stem}.key").write_text("" if failure else keys[source])
        failures += [failure] if failure else []
    if failures:
        raise InputError(
            "\n".join(["The book was not built.", *failures, f"Tracebacks are in {folder}."])
        )
    return [source.name for source in stale]


def execute(source: Path, folder: Path) -> tuple[Path, float, str]:
    """Run one notebook with papermill. Returns it, the seconds taken, and any failure."""
    start, target = time.monotonic(), folder / source.name
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        with suppress(papermill.PapermillExecutionError):  # `verify` says it better
            papermill.execute_notebook(
                source,
                target,
                kernel_name="python3",
                progress_bar=False,
                request_save_on_cell_execute=False,
                execution_timeout=1200,  # s per cell, where the slowest needs about 30
                extra_arguments=["--log-level=CRITICAL"],
            )
        notebook = nbformat.read(target, 4)
        notebook.cells = [
            c for c in notebook.cells if "papermill-error-cell-tag" not in pages.tags(c)
        ]
        pages.verify(notebook, source.name)
        failure = ""
    except InputError as error:
        failure = str(error)
    except (RuntimeError, TimeoutError) as error:  # the kernel died, or hung
        failure = f"{source.name}: {error}"
    return source, time.monotonic() - start, failure


def repository(root: Path) -> str | None:
    """The project's GitHub address, from RRLIB_REPOSITORY or the git remote; None without one."""
    address = os.environ.get("RRLIB_REPOSITORY") or _git(root, "remote", "get-url", "origin")
    found = re.search(r"(?:^|[@/])github\.com[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?$", address)
    return f"https://github.com/{found[1]}" if found else None


def configuration(root: Path) -> dict[str, object]:
    """The book's settings, with launch buttons if the repository has an address."""
    config = yaml.safe_load((root / "_config.yml").read_text("utf-8"))
    if address := repository(root):
        config["repository"] = {"url": address, "branch": "main"}
        config["launch_buttons"]["binderhub_url"] = "https://mybinder.org"
        config["html"]["use_repository_button"] = True
    return config


def _stage(root: Path, sources: list[Path], work: Path) -> None:
    """Mirror the repository in _build/src, so that launch links point at the sources."""
    stage, generated = work / "src", work / "src" / pages.GENERATED
    shutil.rmtree(stage, ignore_errors=True)
    shutil.copytree(root / "book", stage / "book", copy_function=shutil.copyfile)
    shutil.copyfile(root / "_toc.yml", stage / "_toc.yml")
    (stage / "_config.yml").write_text(yaml.safe_dump(configuration(root)), "utf-8")
    (stage / "notebooks").mkdir()
    generated.mkdir()
    for source in sources:
        executed = nbformat.read(work / "executed" / source.name, 4)
        nbformat.write(pages.as_page(executed, generated), stage / "notebooks" / source.name)
    columns = pd.read_csv(downloads.DICTIONARY).fillna("").rename(columns=str.capitalize)
    (generated / "columns.txt").write_text(markdown_table(columns), "utf-8")
    (generated / "build.txt").write_text(_build_record(root), "utf-8")


def _typeset(work: Path) -> None:
    for old in ("html", ".doctrees"):  # a page that is not read again would keep its warnings quiet
        shutil.rmtree(work / old, ignore_errors=True)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    command += [str(work / "src"), "--path-output", str(work.parent), "-W", "--keep-going", "-q"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        problems = done.stderr.partition("Traceback (most recent")[0].strip() or done.stderr
        raise InputError(f"The book was not built. Typesetting reported:\n{problems}")


def _build_record(root: Path) -> str:
    commit = _git(root, "describe", "--always", "--dirty", "--abbrev=40")
    data = [
        {
            "Data set": about.title,
            "Records": len(about.records),
            "Found here": sum(bool(datasets.locate(name, r)) for r in about.records),
            "SHA-256 (first 16 digits)": _digest(files)[:16]
            if (files := datasets.files_of(name))
            else None,
        }
        for name, about in datasets.DATASETS.items()
    ]
    stored = [
        {"Stored results": s.file.name, "SHA-256 (first 16 digits)": _digest([s.file])[:16]}
        for s in STUDIES
    ]
    versions = pd.DataFrame(_versions().items(), columns=["Software", "Version"])
    tables = (markdown_table(pd.DataFrame(table)) for table in (versions, data, stored))
    source = f"commit `{commit}`" if commit else "an installed package, which records no commit"
    return "\n\n".join([f"This copy was built from {source}.", *tables])


def _versions() -> dict[str, str]:
    found = {"rrlib": __version__, "Python": platform.python_version()}
    for name in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _git(root: Path, *arguments: str) -> str:
    if not (root / ".git").exists() or not shutil.which("git"):
        return ""
    done = subprocess.run(
        ["git", *arguments], cwd=root, capture_output=True, text=True, check=False
    )
    return done.stdout.strip()


def _digest(files: Iterable[Path]) -> str:
    """The SHA-256 of the files' contents, joined in the order of their paths."""
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _text(path: Path) -> str:
    return path.read_text() if path.exists() else ""


def _progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
