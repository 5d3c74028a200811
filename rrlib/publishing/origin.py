"""Where the book's sources come from."""

import os
import re
from pathlib import Path

from rrlib.sources import git


def repository(root: Path) -> str | None:
    """The project's GitHub address, from RRLIB_REPOSITORY or the git remote; None without one."""
    address = os.environ.get("RRLIB_REPOSITORY") or git(root, "remote", "get-url", "origin")
    found = re.search(r"(?:^|[@/])github\.com[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?$", address)
    return f"https://github.com/{found[1]}" if found else None
