"""Write the chapters, the graded assignments or the problem sheets into a lecturer's folder."""

from pathlib import Path

from rrlib.publishing.handouts import handout, with_address
from rrlib.publishing.sheets import sheets
from rrlib.recording import InputError
from rrlib.sources import ROOT

NBGRADER_CONFIG = """c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "rrlib"
c.ExecutePreprocessor.timeout = 120  # seconds for each cell
"""


def write(folder: Path, student: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks into `folder`, without their solutions for a `student`.

    Returns the files written, and those left alone because they were there already.
    """
    sources = sorted((ROOT / "notebooks").glob("*.ipynb"))
    return _write_new(folder, {s.name: handout(s.read_text("utf-8"), student) for s in sources})


def write_assignments(folder: Path) -> tuple[list[Path], list[Path]]:
    """Make `folder` an nbgrader course, with each assignment under ``source``. See `write`."""
    sources = sorted((ROOT / "notebooks" / "assignments").glob("*.ipynb"))
    files = {f"source/{s.stem}/{s.name}": with_address(s.read_text("utf-8")) for s in sources}
    return _write_new(folder, files | {"nbgrader_config.py": NBGRADER_CONFIG})


def write_problems(folder: Path, seed: str) -> tuple[list[Path], list[Path]]:
    """Write a problem sheet and its answers for each chapter, with numbers from `seed`."""
    files = sheets(seed)
    # Old sheets beside new answers would mark every student wrong.
    for name, text in files.items():
        if (folder / name).is_file() and (folder / name).read_bytes().replace(
            b"\r", b""
        ) != text.encode():
            raise InputError(
                f"{folder / name} was edited, or comes from another seed. Name another folder."
            )
    return _write_new(folder, files)


def _write_new(folder: Path, files: dict[str, str]) -> tuple[list[Path], list[Path]]:
    written, kept = [], []
    try:
        for name, text in files.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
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
