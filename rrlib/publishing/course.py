"""Write the chapters out as notebooks for a class."""

from __future__ import annotations

import json
import re
from pathlib import Path

from rrlib.recording import InputError
from rrlib.sources import ROOT


def write(folder: Path, student: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks into `folder`, without their solutions for a `student`.

    Returns the files written, and those left alone because they were there already.
    """
    written, kept = [], []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in sorted((ROOT / "notebooks").glob("*.ipynb")):
            text, target = handout(source.read_text("utf-8"), student), folder / source.name
            try:
                with target.open("x", encoding="utf-8") as file:  # "x" never replaces anything
                    file.write(text)
                written.append(target)
            except FileExistsError:
                kept.append(target)
    except OSError as error:
        raise InputError(
            f"Cannot write into {folder}: {error.strerror}. Name another folder."
        ) from error
    return written, kept


def handout(source: str, student: bool) -> str:
    """A notebook that stands alone: links to the book's prose pages become plain text."""
    notebook = json.loads(source)
    if student:
        notebook["cells"] = [
            c for c in notebook["cells"] if "solution" not in c["metadata"].get("tags", [])
        ]
    for cell in notebook["cells"]:
        cell["source"] = without_manual_links("".join(cell["source"])).splitlines(keepends=True)
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def without_manual_links(text: str) -> str:
    """Markdown in which each link to a prose page of the book is just its words."""
    return re.sub(r"\[([^\[\]]+)\]\(\.\./book/[^)]+\)", r"\1", text)
