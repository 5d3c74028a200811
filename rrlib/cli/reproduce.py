"""`rrlib reproduce`: recompute the stored results from the recordings, and say what matched."""

from argparse import Namespace

from rrlib import datasets
from rrlib.cli.output import tell
from rrlib.recording import InputError
from rrlib.replication.papers.catalogue import chosen
from rrlib.replication.studies import recomputing
from rrlib.replication.studies.recomputing import Plan
from rrlib.replication.studies.study import SIMULATED, Study


def run(args: Namespace) -> int:
    """Recompute whatever can be recomputed here. Nothing is written."""
    studies = chosen(args.studies)
    for name in datasets.ADDRESSES:
        if any(name in study.datasets for study in studies):
            try:
                datasets.fetch(name)
            except datasets.DataUnavailable as error:
                tell(str(error))
    plan = recomputing.computable(studies)
    for name in recomputing.other_copies(plan):
        tell(f"Your copy of {name} is not, byte for byte, the one behind the stored results.")
    return int(not matches(plan, few=False, jobs=args.jobs))


def matches(plan: Plan, few: bool, jobs: int) -> bool:
    """Recompute the `plan`, and print a line for each study. Returns whether all of it matched."""
    wanted = {name for study in plan for name in study.datasets} - {SIMULATED}
    if wanted and not any(wanted.intersection(names) for names in plan.values()):
        raise InputError("No data set is here in full, so nothing was checked. Run: rrlib fetch")
    tables, outcomes = recomputing.recompute(plan, few, jobs or -1), []
    for study, names in plan.items():
        words = []
        if study in tables:
            matched, how = recomputing.compare(study, tables[study], few)
            outcomes.append(matched)
            words.append(f"{how}." if matched else f"DIFFERS: {how}.")
        if left := [name for name in study.datasets if name not in names]:
            words.append(f"Not checked: {', '.join(left)}{_lacking(study)}.")
        print(f"{study.name:<17}{' '.join(words)}")
    whole = all(set(study.datasets) <= set(names) for study, names in plan.items())
    print(
        f"{sum(outcomes)} of {len(outcomes)} tables match what "
        f"{'a few records of each data set' if few else 'the recordings'} now give"
        f"{'' if whole else ', as far as they could be checked here'}."
    )
    return all(outcomes)


def _lacking(study: Study) -> str:
    return " (it also needs rrlib's peers extra)" if study.needs else ""
