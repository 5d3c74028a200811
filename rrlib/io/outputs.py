"""Know the look of rrlib's tables, from any release. They are never recordings."""

import re
from pathlib import Path

from rrlib.io.formats.decoding import blocks
from rrlib.recording import InputError

# Each table's header, and its first row. A column or a cell of the user's makes it theirs.
_OF_ROWS = "heart_rate|low|high|p_wrong|state|quality|clock|event_time"
_TABLES = {
    rf"(file,)?time,rate,reason(,({_OF_ROWS}))*": r"(?!\W*\d+:).*",
    r"time,strength": r"(?!0\.?0*[,;\t])[\d.,]+[,;\t][01]([.,]\d{1,3})?|",
    r"file,time,(strength|breathing).*|time,strength,(clock|event_time).*": r".*",
    r".*,(rows|breaths),answered,withheld,median,.*|(file,)?start,end,(rows,)?reason.*": r".*",
    r"method,rank,[a-z0-9_,]*median_mae[a-z0-9_,]*,(yours|referenced)": r".*",
}


def is_ours(path: Path) -> bool:
    """Whether this looks like a table of results. That is no proof, and no leave to replace it."""
    try:
        with path.open("rb") as file:
            header, row, *_ = f"{next(blocks(file)).lstrip()[:4096]}\n".split("\n")
    except (InputError, OSError):
        return False
    header = re.sub(r"[;\t]", ",", header.replace('"', ""))  # however a spreadsheet saved it again
    return any(re.fullmatch(h, header) and re.fullmatch(r, row) for h, r in _TABLES.items())
