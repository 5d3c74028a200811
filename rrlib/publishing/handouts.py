"""A chapter as a notebook that stands alone, with its own glossary and references."""

import json
import re

from rrlib.publishing.origin import repository
from rrlib.sources import ROOT

_GLOSSARY = "(../book/glossary.md)"


def handout(source: str, student: bool) -> str:
    """A notebook's JSON, without its solutions for a `student`.

    Links to the glossary lead to a cell at its end. Links to the manual's other pages become their
    words. Its first cell learns the repository's address, if there is one.
    """
    notebook = json.loads(with_address(source))
    cells = [
        c
        for c in notebook["cells"]
        if not (student and "solution" in c["metadata"].get("tags", []))
    ]
    text = "\n".join("".join(cell["source"]) for cell in cells)
    for cell in cells:
        own = "".join(cell["source"]).replace(_GLOSSARY, "(#Glossary)")
        if student:
            own = re.sub(r"^problems\((\d+)\)", r"problems(\1, solutions=False)", own)
        cell["source"] = without_manual_links(own)
    if _GLOSSARY in text:
        body = "## Glossary\n\n" + "\n".join(_terms(text))
        cells.append({"cell_type": "markdown", "id": "Glossary", "metadata": {}, "source": body})
    notebook["cells"] = [c | {"source": c["source"].splitlines(keepends=True)} for c in cells]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def with_address(source: str) -> str:
    """A notebook's JSON, with the address from which its first cell installs rrlib."""
    return source.replace(r"repository = \"\"", rf"repository = \"{repository(ROOT) or ''}\"")


def without_manual_links(text: str) -> str:
    """Markdown in which each link to a prose page of the book is just its words."""
    return re.sub(r"\[([^\[\]]+)\]\(\.\./(?:book|live|slides)/[^)]+\)", r"\1", text)


def _terms(text: str) -> list[str]:
    """The glossary's entries for the terms that `text` uses, without their links."""
    glossary = (ROOT / "book" / "glossary.md").read_text("utf-8")
    return [
        f"- **{term}.** {meaning}"
        for term, meaning in re.findall(r"^\*\*(.+?)\.\*\* (.+?)(?: \[.*)?$", glossary, re.M)
        if any(re.search(rf"\b{re.escape(word)}", text, re.I) for word in term.split(", "))
    ]
