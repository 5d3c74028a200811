"""The built book, in a browser."""

import re
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from rrlib.sources import ROOT

pytestmark = pytest.mark.built
HTML = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
each_width = pytest.mark.parametrize("width", [1400, 375], ids=["desktop", "phone"])


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site():
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=HTML)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def tab(page, site, width):
    """A tab whose test fails on a script error, a missing file or a request to anywhere else."""
    problems = []
    page.set_viewport_size({"width": width, "height": 800})
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("response", lambda reply: reply.status >= 400 and problems.append(reply.url))
    page.route(
        lambda url: not url.startswith(site),
        lambda route: (problems.append(route.request.url), route.abort()),
    )
    yield page
    assert problems == []


@each_width
@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole(tab, site, name, width):
    tab.goto(f"{site}/{name}.html")
    expect(tab.locator(".math:not(:has(mjx-container))")).to_have_count(0, timeout=30_000)
    expect(tab.locator("mjx-merror")).to_have_count(0)
    tab.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    broken = "images => images.filter(i => !i.naturalWidth || i.alt.length < 20).map(i => i.src)"
    assert tab.locator("article img").evaluate_all(broken) == []
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    prose = "".join(tab.locator("article p").all_inner_texts())
    assert not re.findall(
        r"\{(?:cite|eq)\b|:::|(?<!np\.)\bnan\b(?! for each)|\]\((?!\.\./book/bib)", prose
    )


@cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


@pytest.mark.parametrize("name", PAGES)
def test_internal_links_lead_somewhere(name):
    here = HTML / f"{name}.html"
    links = {urlsplit(a["href"]) for a in parsed(here).select("a[href]")}
    assert len(links) > len(PAGES)
    for link in (link for link in links if not link.scheme):
        target = (here.parent / unquote(link.path)).resolve() if link.path else here
        assert target.is_file(), link
        assert not link.fragment or parsed(target).find(id=unquote(link.fragment)), link


@each_width
def test_the_menu_leads_to_a_chapter(tab, site, width):
    tab.goto(f"{site}/book/index.html")
    link = tab.locator(".bd-docs-nav a", has_text="AR fusion")
    if width < 900:
        expect(link).not_to_be_in_viewport()
        tab.locator("button.primary-toggle:visible").click()
    link.click()
    expect(tab.locator("article h1")).to_contain_text("AR fusion")


@each_width
def test_search_finds_a_chapter(tab, site, width):
    tab.goto(f"{site}/book/index.html")
    tab.locator(".article-header-buttons .search-button, .search-button-field").locator(
        "visible=true"
    ).last.click()
    tab.locator("input[name=q]:visible").fill("hysteresis")
    tab.keyboard.press("Enter")
    expect(tab.locator("#search-results")).to_contain_text("Wavelets and rate reporting")


@each_width
def test_the_ledger_filters_by_paper_and_verdict(tab, site, width):
    ledger = pd.read_csv(HTML / "downloads" / "ledger.csv")
    tab.goto(f"{site}/notebooks/ledger.html")
    rows = tab.locator(".whole-ledger tbody tr:visible")
    expect(rows).to_have_count(len(ledger))
    tab.locator("#ledger-verdict").select_option("differs")
    expect(rows).to_have_count(len(ledger.query("verdict == 'differs'")))
    tab.locator("#ledger-paper").select_option("Correntropy (Garde et al. 2014)")
    wanted = ledger.query("verdict == 'differs' and paper == 'garde'")
    assert rows.locator("td:first-child code").all_inner_texts() == list(wanted["id"])
    assert set(rows.locator(".verdict").all_inner_texts()) == {"differs"}
