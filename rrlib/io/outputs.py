"""Know rrlib's own outputs. They may be replaced, and are never a recording or a reference."""

import re
from pathlib import Path

from rrlib.io.formats.decoding import blocks
from rrlib.recording import InputError

# Each table's header, and its first row. A column or a cell of the user's makes it theirs.
_OF_ROWS = "heart_rate|low|high|p_wrong|state|quality|clock"
_TABLES = {
    rf"(file,)?time,rate,reason(,({_OF_ROWS}))*": r"(?!\W*\d+:).*",
    r"time,strength": r"(?!0\.?0*[,;\t])[\d.,]+[,;\t][01]([.,]\d{1,3})?|",
    r"method,rank,[a-z0-9_,]*median_mae[a-z0-9_,]*,(yours|referenced)": r".*",
}
_WAVEFORM = {"time,breathing": r"0\.0,(-?[01]\.\d{1,3})?"}
_PAGE = r"<!DOCTYPE html>.*<footer>Made by rrlib [^<]*</footer>\s*</body></html>\s*"


def is_ours(path: Path, waveform: bool = False) -> bool:
    """Whether rrlib wrote this file. A belt's may look like a `waveform`, so that must be asked."""
    try:
        with path.open("rb") as file:
            if file.read(15) == b"<!DOCTYPE html>":
                return bool(re.fullmatch(_PAGE, path.read_text("utf-8", "replace"), re.S))
            file.seek(0)
            header, row, *_ = f"{next(blocks(file)).lstrip()[:4096]}\n".split("\n")
    except (InputError, OSError):
        return False
    header = re.sub(r"[;\t]", ",", header.replace('"', ""))  # however a spreadsheet saved it again
    tables = _TABLES | (_WAVEFORM if waveform else {})
    return any(re.fullmatch(h, header) and re.fullmatch(r, row) for h, r in tables.items())
