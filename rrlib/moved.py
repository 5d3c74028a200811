"""The old names of modules that have moved. Released notebooks and programs still import them."""

from __future__ import annotations

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "rrlib.course": "rrlib.publishing.course",
    "rrlib.evaluation.batch": "rrlib.evaluation.resumable",
    "rrlib.evaluation.catalogue": "rrlib.evaluation.papers.catalogue",
    "rrlib.evaluation.claims": "rrlib.evaluation.papers.claims",
    "rrlib.evaluation.cohorts": "rrlib.evaluation.studies.cohorts",
    "rrlib.evaluation.leaderboard": "rrlib.evaluation.studies.leaderboard",
    "rrlib.evaluation.results": "rrlib.evaluation.studies.study",
    "rrlib.evaluation.tracking": "rrlib.evaluation.studies.held_out",
    "rrlib.io.cells": "rrlib.io.formats.cells",
    "rrlib.io.channels": "rrlib.io.choice.channels",
    "rrlib.io.clock": "rrlib.io.choice.clock",
    "rrlib.io.text": "rrlib.io.formats.text",
    "rrlib.methods.tracker_cues": "rrlib.methods.tracker.released",
    "rrlib.pages": "rrlib.publishing.pages",
    "rrlib.publish": "rrlib.publishing.book",
    "rrlib.report": "rrlib.cli.report",
}


class _Forward(MetaPathFinder, Loader):
    """Answer an import of an old name with the module itself, and only when it is asked for."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


sys.meta_path.append(_Forward())
