"""Give each notebook its own list of references: ``python -m rrlib.publishing.citations``.

JupyterLab cannot read the bibliography, so a citation there leads to the notebook's last cell.
"""

from __future__ import annotations

import re

import nbformat

from rrlib.publishing.markup import CITATION
from rrlib.sources import ROOT, bibliography

HEADING = "## References"


def listed(text: str) -> str:
    """The last cell of a notebook whose other cells hold `text`; nothing if it cites nothing."""
    keys = {key for _, found in re.findall(CITATION, text) for key in found.split(",")}
    lines = []
    for key, body in bibliography().items():
        found = re.findall(r"(\w+) = \{((?:[^{}]|\{[^{}]*\})*)\}", body)
        field = {name: re.sub("[{}]", "", value) for name, value in found}
        place = next(
            field[k] for k in ("journal", "booktitle", "publisher", "howpublished") if k in field
        )
        doi = f" <https://doi.org/{field['doi']}>" if "doi" in field else ""
        if key in keys:
            authors = field["author"].replace(" and ", "; ")
            lines.append(f"- {authors} ({field['year']}). {field['title']}. *{place}*.{doi}")
    return "\n".join([HEADING, "", *sorted(lines)]) if lines else ""


def main() -> None:
    """Write the last cell of each notebook anew."""
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        notebook = nbformat.read(path, 4)
        notebook.cells = [cell for cell in notebook.cells if not cell.source.startswith(HEADING)]
        if text := listed("\n".join(cell.source for cell in notebook.cells)):
            cell = nbformat.v4.new_markdown_cell(text, metadata={"tags": ["remove-input"]})
            cell.id = "references"
            notebook.cells.append(cell)
        nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
