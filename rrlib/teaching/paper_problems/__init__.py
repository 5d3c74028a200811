"""Problems for pen and paper, whose numbers come from a seed.

Each chapter has four kinds. The book prints the first three, and a lecturer's sheet has all four.
"""

import numpy as np

from rrlib.teaching.paper_problems import judging, measuring, papers
from rrlib.teaching.paper_problems.kind import Problem
from rrlib.teaching.prose import markdown

KINDS = dict(sorted((measuring.KINDS | papers.KINDS | judging.KINDS).items()))
PRINTED = 3


def printed(chapter: int) -> list[Problem]:
    """A chapter's problems with the numbers that the book prints."""
    return [kind(np.random.default_rng(chapter)) for kind in KINDS[chapter][:PRINTED]]


def drawn(chapter: int, seed: str) -> list[Problem]:
    """A chapter's problems from a lecturer's `seed`. None has the numbers of the book."""
    rng, found = np.random.default_rng([chapter, *seed.encode()]), list[Problem]()
    public = {problem.question for problem in printed(chapter)}
    for kind in KINDS[chapter]:
        while (problem := kind(rng)).question in public:
            pass
        found.append(problem)
    return found


def problems(chapter: int, solutions: bool = True) -> None:
    """Show a chapter's printed problems, with their hints and `solutions` folded."""
    for number, problem in enumerate(printed(chapter), 1):
        folds = {"Hint": problem.hint} | ({"Solution": problem.answer} if solutions else {})
        parts = [
            f"<details><summary><b>{title}</b> (click to open)</summary>\n\n{text}\n\n</details>"
            for title, text in folds.items()
        ]
        markdown("\n\n".join([f"### Problem {chapter}.{number}", problem.question, *parts]))
