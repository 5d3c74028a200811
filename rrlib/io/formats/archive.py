"""Zip files. A workbook is one, and so is NumPy's ``.npz``; any other holds files that we read."""

import re
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import numpy as np

from rrlib.io.choice import names
from rrlib.io.table import Column, Table, parsing, words
from rrlib.recording import InputError, check_size

# What goes with a recording and is none: the system's hidden files, papers, and a BIDS sidecar.
_ABOUT = r"(.*/)?(__MACOSX/.*|\.[^/]*|(readme|licen[cs]e|info|sha256sums|records)(\.\w+)?)"
_ABOUT += r"|.*(\.(pdf|md|docx?|html?|png|jpe?g|ini|atr)|physio\.json|_description\.json)"
_DERIVED = f"{names.RATES}|{names.INTERVALS}|spo2|tags?|events?|markers?"


def kind(path: Path) -> str:
    """``"workbook"``, ``"numpy"`` or ``"archive"``, if it does not unpack beyond the limits."""
    with parsing("a whole zip file, workbook or .npz"), zipfile.ZipFile(path) as archive:
        check_size(sum(one.file_size for one in archive.infolist()), packed=path.stat().st_size)
        listed = archive.namelist()
    if any(name.startswith("xl/") or name == "content.xml" for name in listed):
        return "workbook"
    is_numpy = listed and all(name.endswith(".npy") for name in listed)
    return "numpy" if is_numpy and path.suffix.lower() != ".zip" else "archive"


def holder(path: Path) -> Path | None:
    """The zip file that a path such as ``session.zip/BVP.csv`` leads into, if it does."""
    return next((p for p in path.parents if p.is_file() and zipfile.is_zipfile(p)), None)


def read_archive(
    path: Path,
    member: str | None,
    read: Callable[[Path], Table],
    companions: Callable[[Path], list[Path]],
) -> Table:
    """`read` a member, or else the one recording, unpacked with its `companions` for the while."""
    kind(path)  # for its limits
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        (folder / "dataset_description.json").touch()  # the search for sidecars stops here
        with zipfile.ZipFile(path) as archive:
            files = {one.filename: one for one in archive.infolist() if not one.is_dir()}
            if any(one.flag_bits & 1 for one in files.values()):
                raise InputError("It is a zip file with a password. Unzip it yourself.")

            def unpack(name: str) -> Path:
                # zipfile drops a name's root, drive and "..", and makes no links.
                with parsing("a zip file that Python can unpack"):
                    return Path(archive.extract(name, folder))

            name = _choose(path.name, list(files), member)
            beside = name[: name.rfind("/") + 1]
            for other in files:  # these say which others are needed
                if re.fullmatch(rf".*physio\.json|{re.escape(beside)}[^/]*\.hea", other):
                    unpack(other)
            file = unpack(name)
            needed = {one.name for one in companions(file)}
            for other in {beside + one for one in needed} & files.keys() - {name}:
                unpack(other)
        if file.suffix.lower() == ".zip" or (zipfile.is_zipfile(file) and kind(file) == "archive"):
            raise InputError(f"Its {name!r} is another zip file. Unzip the outer one yourself.")
        try:
            table = read(file)
        except InputError as error:
            raise InputError(f"It is a zip file, of which {name!r} was tried. {error}") from error
    table.notes.append(f"Of the files in {path.name!r}, {name!r} was read.")
    return table


def _choose(archive: str, files: list[str], wanted: str | None) -> str:
    """The member asked for; or the only recording; or the PPG, if the rest are other sensors."""
    if wanted in files:
        return str(wanted)
    listed, paths = set(files), {name: PurePosixPath(name) for name in files}
    recordings = [
        name
        for name, path in paths.items()
        if not re.fullmatch(_ABOUT, name, re.I)
        and not (path.suffix in (".dat", ".mat") and f"{name[:-4]}.hea" in listed)
    ]
    # The segments of a WFDB record are called after it.
    wholes = {name[:-4] for name in recordings if name.endswith(".hea")}
    recordings = [n for n in recordings if re.sub(r"_(\d{4}|layout)\.hea$", "", n) not in wholes]
    stems = {name: paths[name].name.partition(".")[0] for name in recordings}
    pulses = [name for name in recordings if _says(stems[name], f"{names.PPG}|physio")]
    unknown = [
        name
        for name, stem in stems.items()
        if not (name in pulses or _says(stem, _DERIVED) or names.called(Column(stem, np.empty(0))))
    ]
    one_session = len({paths[name].parent for name in recordings}) == 1
    if wanted is None and len(recordings) == 1:
        return recordings[0]
    if wanted is None and len(pulses) == 1 and not unknown and one_session:
        return pulses[0]
    if not recordings:
        raise InputError(
            "It is a zip file with no recording in it. Check that it is the right one."
        )
    shown = ", ".join(map(repr, recordings[:30])) + (" and more" if recordings[30:] else "")
    cause = f"holds no {wanted!r}, but" if wanted else f"holds {len(recordings)} files:"
    raise InputError(
        f"The zip file {cause} {shown}. Name the one that you want after the zip file's own name, "
        f"as in {f'{archive}/{(pulses or recordings)[0]}'!r}."
    )


def _says(stem: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(stem))
