"""The notebooks and the assignments that a lecturer hands out."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig

import nbformat
import pandas as pd
import pytest

from rrlib import cli
from rrlib.publishing import course
from rrlib.sources import ROOT

CHAPTERS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))


def text_of(path, kind=None):
    return "\n".join(c.source for c in nbformat.read(path, 4).cells if kind in (None, c.cell_type))


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_each_chapter_has_the_shape_of_a_lesson(path):
    cells, text, number = nbformat.read(path, 4).cells, text_of(path), int(path.name[:2])
    for part in ("?**", " you can\n", "*You need:*"):
        assert part in cells[0].source
    assert not any(cell.get("outputs") for cell in cells)
    starts = [i for i, cell in enumerate(cells) if cell.source.startswith("### Exercise")]
    assert len(starts) >= (5 if number <= 9 else 3)
    for i in starts:
        assert cells[i + 1].metadata["tags"] in (["answer"], ["exercise"])
        assert cells[i + 2].metadata["tags"] == ["solution"]
    assert text.count("\ncontrol(") + text.startswith("control(") >= (2 if number <= 9 else 1)
    if 3 <= number <= 7:
        parts = ("\nassert ", "## What to remember", "## The replication", "## Further reading")
        assert sorted(parts, key=text.index) == list(parts)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_equations_are_numbered_in_order_and_cited_by_their_numbers(path):
    text, chapter = text_of(path), int(path.name[:2])
    tags = re.findall(r"\\tag\{(.*?)\}", text)
    assert tags == [f"{chapter}.{n + 1}" for n in range(text.count("$$") // 2)]
    assert set(re.findall(r"[Ee]quation (\d+\.\d+|@)", text)) <= set(tags)


def test_handouts_are_plain_markdown_whose_links_lead_somewhere(tmp_path):
    written, _ = course.write(tmp_path)
    for path in written:
        text = text_of(path)
        assert not re.findall(r":::|\{eq\}|\{cite|\(eq-|```\{|\.\./book", text)
        for file, anchor in re.findall(r"\]\((?!http)([\w.-]*)(?:#([\w-]+))?\)", text):
            target = text_of(tmp_path / (file or path.name), "markdown")
            headings = {
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-")
                for h in re.findall(r"^#+ (.*)", target, re.M)
            }
            assert not anchor or anchor in headings, (path.name, file, anchor)
    chapter = text_of(tmp_path / "03-ar-fusion.ipynb")
    assert "- **AR model.** Autoregressive" in chapter
    assert "(2017). Toward a robust estimation" in chapter


def test_the_course_leaves_out_solutions_and_keeps_a_student_s_work(tmp_path):
    written, _ = course.write(tmp_path / "student", student=True)
    for path in written:
        assert "Solution" not in path.read_text("utf-8")
        nbformat.validate(json.loads(path.read_text("utf-8")))
    assert "Solution" in course.write(tmp_path / "lecturer")[0][0].read_text("utf-8")
    written[0].write_text("my answers")
    written[1].unlink()
    assert course.write(tmp_path / "student")[0] == [written[1]]
    assert written[0].read_text() == "my answers"


def test_nbgrader_gives_the_solution_full_marks_and_the_blank_none(tmp_path, monkeypatch):
    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

    # nbgrader runs alembic by name, and `make test` does not activate the environment.
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    assert cli.main(["course", ".", "--assignments"]) == 0
    names = sorted(path.name for path in (tmp_path / "source").iterdir())
    assert len(names) == 3
    for name in names:
        nbgrader("generate_assignment", name)
        released = text_of(tmp_path / "release" / name / f"{name}.ipynb")
        assert released.count("YOUR CODE HERE") == 3
        assert not re.findall("HIDDEN|SOLUTION|good answer|default_rng", released)
        rubric = [int(points) for points in re.findall(r"\| (\d+) \|$", released, re.M)]
        assert sum(rubric) == 10
        for student, folder in (("solution", "source"), ("blank", "release")):
            shutil.copytree(tmp_path / folder / name, tmp_path / "submitted" / student / name)
    nbgrader("autograde", "a*")
    nbgrader("export")
    grades = pd.read_csv("grades.csv")
    assert grades.groupby("student_id")["score"].agg(list).to_dict() == {
        "blank": [0] * 3,
        "solution": [10] * 3,
    }
    assert (grades["max_score"] == 10).all()


def test_the_assignments_sources_are_not_handed_to_students(tmp_path, capsys):
    assert cli.main(["course", str(tmp_path), "--assignments", "--student"]) == 1
    assert "generate_assignment" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
