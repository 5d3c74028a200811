"""The slides and the PDF."""

import re

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from rrlib.sources import ROOT

pytestmark = pytest.mark.built
HTML = ROOT / "_build" / "html"
CHAPTERS = sorted(
    path.stem for path in ROOT.glob("notebooks/*.ipynb") if re.match(r"(?!00)\d", path.stem)
)
# For each slide: its text, its notes, and how far its lowest part reaches below its frame.
MEASURE = """() => Reveal.getSlides().map((slide, i) => {
    Reveal.slide(i);
    const frame = document.querySelector(".slides").getBoundingClientRect();
    const parts = [...slide.children].filter(part => !part.matches("aside"));
    const below = Math.max(...parts.map(p => p.getBoundingClientRect().bottom)) - frame.bottom;
    return [slide.innerText, slide.querySelector("aside")?.textContent ?? "", below];
})"""


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_deck_works_from_disk_and_every_slide_fits(page, guard, name):
    page.goto((HTML / "slides" / f"{name}.html").as_uri())
    expect(page.locator(".reveal.ready")).to_be_visible()
    expect(page.locator(".equation:not(:has(mjx-container))")).to_have_count(0)
    slides = page.evaluate(MEASURE)
    assert sum("Question for the room" in text for text, *_ in slides) >= 3
    for text, notes, below in slides:
        assert notes.strip(), text
        assert below < 2, text
    page.evaluate("Reveal.slide(Reveal.getSlides().findIndex(s => s.querySelector('input')))")
    image = page.locator("section.present img")
    before = image.get_attribute("src")
    page.locator("section.present input").press("ArrowLeft")
    page.locator("section.present input").press("End")
    expect(image).not_to_have_attribute("src", before)


def test_the_pdf_has_contents_and_bookmarks_and_its_solutions_at_the_back():
    book = PdfReader(HTML / "rrlib.pdf")
    pages = [" ".join(page.extract_text().split()) for page in book.pages]
    marks = {
        m.title: book.get_destination_page_number(m) for m in book.outline if hasattr(m, "title")
    }
    contents = " ".join(pages[:7])
    for title, page in marks.items():
        assert title in pages[page]
        assert re.search(rf"{re.escape(title)} ?{page + 1}\b", contents), title
    assert list(marks)[-1] == "Solutions"
    front, back = " ".join(pages[: marks["Solutions"]]), " ".join(pages[marks["Solutions"] :])
    exercises = set(re.findall(r"(?:Exercise|Problem|Question) [1-9]\d?\.\d", front))
    assert len(exercises) > 120
    assert exercises <= set(re.findall(r"\w+ \d+\.\d", back))
    assert not re.findall(r"Show the code|\\\[|\\frac", front)
