"""Where the book's sources and stored results are, and which commit they come from."""

import re
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "_book" if (PACKAGE / "_book").is_dir() else PACKAGE.parent


def git(root: Path, *arguments: str) -> str:
    """What a git command prints; nothing outside a checkout, or without git."""
    if not (root / ".git").exists():
        return ""
    command = ["git", "--no-optional-locks", *arguments]
    try:
        return subprocess.run(command, cwd=root, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


@cache
def version(*watched: str) -> str:
    """The release and its commit, as in ``0.3.0+g1a2b3c4d5``, then ``.edited`` if the code was.

    An installed package has the commit that it was built from. A checkout moves on after it is
    installed, so there git is asked; edits count in `rrlib`, `data` and any other `watched` paths.
    """
    installed = re.sub(r"\.d\d{8}$", ".edited", metadata.version("rrlib"))  # as hatch-vcs marks it
    if not (commit := git(ROOT, "rev-parse", "--verify", "HEAD")):
        return installed
    edited = git(ROOT, "status", "--porcelain", "--", "rrlib", "data", *watched)
    return f"{installed.partition('+')[0]}+g{commit[:9]}{'.edited' if edited else ''}"


def software() -> dict[str, str]:
    """The versions of the libraries that do the arithmetic."""
    return {name: metadata.version(name) for name in ("NumPy", "SciPy", "pandas")}


def bibliography() -> dict[str, str]:
    """The BibTeX of each work that the book cites, by its key."""
    text = (ROOT / "book" / "references.bib").read_text("utf-8")
    return {entry[1]: entry[0] for entry in re.finditer(r"^@\w+\{(\w+),.*?^\}", text, re.M | re.S)}
