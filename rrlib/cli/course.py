"""`rrlib course`: write the notebooks for a class."""

from argparse import Namespace

from rrlib.cli.output import tell
from rrlib.publishing import course
from rrlib.recording import InputError


def run(args: Namespace) -> None:
    """Write the chapters, the assignments or the problem sheets."""
    if args.assignments and args.student:
        raise InputError(
            "The assignments hold their solutions and hidden tests. Leave out --student, and make "
            "the students' copies with: nbgrader generate_assignment NAME"
        )
    if args.seed is not None and (args.assignments or args.student):
        raise InputError("--seed writes the problem sheets alone. Leave out the other option.")
    if args.seed is not None:
        written, kept = course.write_problems(args.folder, args.seed)
        tell(f"Wrote {len(written)} files into {args.folder}. Hand out only its folder sheets.")
    elif args.assignments:
        written, kept = course.write_assignments(args.folder)
        tell(f"Wrote {len(written)} files into {args.folder}. Keep them from students.")
    else:
        written, kept = course.write(args.folder, args.student)
        tell(f"Wrote {len(written)} notebooks into {args.folder}.")
    tell(*(f"Left {path.name} as it is; delete it to get a new copy." for path in kept))
