"""A lecturer's problem sheets and their answers, as pages to print or to edit."""

from html import escape

from rrlib.teaching.paper_problems import KINDS, drawn

STYLE = """
body { font: 12pt/1.5 Georgia, serif; max-width: 42em; margin: 2em auto; padding: 0 1em }
li { margin: 1.5em 0; break-inside: avoid }
"""


def sheets(seed: str) -> dict[str, str]:
    """The files for one `seed`, by name. Only the answers give the seed away."""
    files = {}
    for chapter in KINDS:
        problems, title = drawn(chapter, seed), f"chapter {chapter}"
        asked = [f"<p>{escape(problem.question)}</p>" for problem in problems]
        answered = [
            f"{question}<p><b>Answer.</b> {escape(problem.answer)}</p>"
            for question, problem in zip(asked, problems, strict=True)
        ]
        marking = (
            "Of each problem's 5 marks, give 3 for the method and 2 for the result with its unit."
        )
        files[f"sheets/{chapter:02}.html"] = _page(
            f"Problems on {title}", "Show your working. Each problem has 5 marks.", asked
        )
        files[f"answers/{chapter:02}.html"] = _page(
            f"Answers for {title}", f"{marking} The seed was: {seed}", answered
        )
    return files


def _page(title: str, preface: str, items: list[str]) -> str:
    listed = "\n".join(f"<li>{item}</li>" for item in items)
    return (
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>\n'
        f"<style>{STYLE}</style>\n<h1>{title}</h1>\n<p>{escape(preface)}</p>\n<ol>\n{listed}\n</ol>\n"
    )
