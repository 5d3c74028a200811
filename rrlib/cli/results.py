"""`rrlib results`: bring `data/results` up to date, or check that it is."""

from argparse import Namespace

from rrlib.cli.output import tell
from rrlib.cli.reproduce import matches
from rrlib.recording import InputError
from rrlib.replication.papers.catalogue import chosen
from rrlib.replication.studies import recomputing


def run(args: Namespace) -> None:
    """Rewrite the tables that are stale; or check their digests, and a few records of each."""
    studies = chosen(args.studies)
    here = recomputing.computable(studies)
    missing = sorted(
        {name for study in studies for name in study.datasets if name not in here[study]}
    )
    if missing and not args.skip_missing:
        raise InputError(
            f"The results on {', '.join(missing)} cannot be recomputed here. Point "
            "RRLIB_DATA at all the recordings, and install the peers extra; or add "
            "--skip-missing."
        )
    stale = {(study, name): study.stale(name) for study in studies for name in study.datasets}
    if args.check:
        if args.skip_missing:  # another copy of a data set is not the one that we lack
            here = {s: [n for n in here[s] if stale[s, n] != ["recordings"]] for s in studies}
            stale = {key: changed for key, changed in stale.items() if changed != ["recordings"]}
        lines = [f"{s.name} on {n}: changed {', '.join(c)}" for (s, n), c in stale.items() if c]
        if lines:
            raise InputError("\n".join(["data/results is stale. Run: make results", *lines]))
        if not matches(here, few=True, jobs=args.jobs):
            raise InputError("data/results is not what the code gives. Run: rrlib results --all")
        return
    plan = {study: [n for n in here[study] if args.all or stale[study, n]] for study in studies}
    plan = {study: names for study, names in plan.items() if names}
    for study, table in recomputing.recompute(plan, jobs=args.jobs or -1).items():
        how = recomputing.compare(study, table)[1] if study.file.exists() else "it is new"
        recomputing.store(study, table, plan[study])
        tell(f"{study.name:<17}{how}.")
    left = sorted({name for (_, name), changed in stale.items() if changed and name in missing})
    if left:
        tell(f"The results on {', '.join(left)} are still stale, and cannot be recomputed here.")
    else:
        tell("data/results is up to date." + f" Not checked: {', '.join(missing)}." * bool(missing))
