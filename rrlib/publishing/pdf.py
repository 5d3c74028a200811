"""Print the built site as one PDF, with Chromium."""

import logging
import os
import posixpath
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from html import escape
from itertools import repeat
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup, Tag
from pypdf import PdfReader, PdfWriter

NAME = "rrlib.pdf"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
# These are for looking things up on a screen, or for those who change the code.
LEFT_OUT = ("downloads", "library", "commands", "files", "contributing", "build")
_SCREEN_ONLY = ".headerlink, .control, .launch, .tag_hide-input, .toctree-wrapper, "
_SCREEN_ONLY += "rrlib-pacer, script, style, .whole-ledger"


def browser() -> str | None:
    """Chromium's path: RRLIB_CHROMIUM, or else the first of the usual names on the PATH."""
    wanted = [os.environ["RRLIB_CHROMIUM"]] if os.environ.get("RRLIB_CHROMIUM") else BROWSERS
    return next(filter(None, map(shutil.which, wanted)), None)


def write(root: Path, site: Path) -> str:
    """Add the PDF to the built `site`. Returns why there is none, in words, or else nothing."""
    if not (program := browser()):
        return "The PDF is left out, since Chromium is missing. Install it, or set RRLIB_CHROMIUM."
    contents = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
    names = [contents["root"], *(c["file"] for part in contents["parts"] for c in part["chapters"])]
    book = assemble(site, [name for name in names if posixpath.basename(name) not in LEFT_OUT])
    headings = book.select("h1, h2")
    for i, heading in enumerate(headings):
        heading["id"] = f"heading-{i}"
    try:
        # The printing tells us on which page each heading falls. Then the contents can be printed.
        reader = _print(program, site, _page(root, _contents(headings, repeat(0)), book))
        numbers = list(_page_numbers(reader, reader.outline))
        front = _print(program, site, _page(root, _contents(headings, numbers), ""))
    except (OSError, subprocess.SubprocessError) as error:
        return f"The PDF is left out, since Chromium could not print it: {error}"
    logging.getLogger("pypdf").setLevel(logging.ERROR)  # it frets over how Chromium counts objects
    writer, parent = PdfWriter(clone_from=reader), None
    for page, numbered in zip(writer.pages, front.pages, strict=False):
        page.replace_contents(None)  # its links stay
        page.merge_page(numbered)
        page.compress_content_streams()
    writer.root_object.pop("/Outlines", None)  # Chromium's lose the spaces where a heading wraps
    for heading, number in zip(headings, numbers, strict=True):
        item = writer.add_outline_item(
            title=_words(heading),
            page_number=number - 1,
            parent=None if heading.name == "h1" else parent,
            is_open=False,
        )
        parent = item if heading.name == "h1" else parent
    writer.write(site / NAME)
    return ""


def assemble(site: Path, names: list[str]) -> BeautifulSoup:
    """The pages called `names` as one document, with the solutions moved to its end."""
    book, back = BeautifulSoup("", "html.parser"), []
    for name in names:
        article = BeautifulSoup((site / f"{name}.html").read_text("utf-8"), "html.parser").article
        assert article is not None and article.h1 is not None
        for element in article.select(_SCREEN_ONLY):
            element.decompose()
        _relink(article, name, names)
        if solutions := "".join(_take_solutions(article)):
            back.append(f"<h2>{escape(_words(article.h1))}</h2>{solutions}")
        book.append(article)
    ending = f'<article class="solutions"><h1>Solutions</h1>{"".join(back)}</article>'
    book.append(BeautifulSoup(ending, "html.parser"))
    for minor in book.select("h3, h4, h5"):  # so that only chapters and sections are bookmarked
        minor["class"], minor.name = minor.name, "p"
    return book


def _relink(article: Tag, name: str, names: list[str]) -> None:
    """Make a page's anchors its own, and its links lead within the one document."""

    def anchor(page: str, fragment: str = "") -> str:
        return f"{posixpath.basename(page)}.{fragment}"

    def resolved(path: str) -> str:
        return posixpath.normpath(posixpath.join(posixpath.dirname(name), path))

    for element in article.select("[id]"):
        element["id"] = anchor(name, str(element["id"]))
    article["id"] = anchor(name)
    for image in article.select("img"):
        image["src"] = resolved(str(image["src"]))
    for link in article.select("a[href]"):
        address = urlsplit(str(link["href"]))
        page = resolved(address.path).removesuffix(".html") if address.path else name
        if not address.scheme and page in names:
            link["href"] = "#" + anchor(page, address.fragment)
        elif not address.scheme:  # it would point into the folder where the book was built
            link.unwrap()


def _take_solutions(article: Tag) -> Iterator[str]:
    """Remove each solution and each question's replies, and give them as HTML."""
    title = ""
    for element in article.select(".quiz, .task, .solution"):
        if "task" in element["class"]:
            title = _words(element.p)
        elif "solution" in element["class"]:
            element.select(".admonition-title")[0].string = title
            yield str(element.extract())
        else:
            replies = (
                f"{_words(choice.summary)[0]}: {escape(_words(choice.select('p')[0].extract()))}"
                for choice in element.select("details")
            )
            yield f"<p>{element.b} {' '.join(replies)}</p>"


def _words(element: Tag | None) -> str:
    return " ".join(element.get_text().split()) if element else ""


def _contents(headings: list[Tag], numbers: Iterable[int]) -> str:
    """A line for each heading, with the number of its page."""
    return "".join(
        f'<a class="{h.name}" href="#{h["id"]}"><span>{escape(_words(h))}</span>{number}</a>'
        for h, number in zip(headings, numbers, strict=False)
        if h.name == "h1" or not h.find_parent(class_="solutions")
    )


def _page(root: Path, contents: str, book: BeautifulSoup | str) -> str:
    """The document: its title page, its `contents`, and the `book`."""
    template = (root / "book" / "print.html").read_text("utf-8")
    return template.replace("CONTENTS", contents).replace("BOOK", str(book))


def _print(program: str, site: Path, page: str) -> PdfReader:
    source = site / "print.html"
    source.write_text(page, "utf-8")
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            target = Path(scratch, NAME)
            command = [program, "--headless", "--disable-gpu", "--disable-background-networking"]
            if hasattr(os, "geteuid") and os.geteuid() == 0:  # it will not start as root otherwise
                command.append("--no-sandbox")
            command += [f"--user-data-dir={scratch}", "--no-pdf-header-footer"]
            command += ["--generate-pdf-document-outline", "--virtual-time-budget=60000"]
            command += [f"--print-to-pdf={target}", source.resolve().as_uri()]
            subprocess.run(command, capture_output=True, check=True, timeout=900)
            return PdfReader(target)
    finally:
        source.unlink()


def _page_numbers(reader: PdfReader, outline: list[Any]) -> Iterator[int]:
    for entry in outline:
        if isinstance(entry, list):
            yield from _page_numbers(reader, entry)
        else:
            yield (reader.get_destination_page_number(entry) or 0) + 1
