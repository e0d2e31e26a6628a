"""Check many random analyses: python -m benchmarks.analyses [--first SEED] [--count N] [feature=value ...]

The analyses and the checks are those of tests/analyses, whose tests run the first seeds. Features, such as
``model=regression size=8``, narrow the draw. The command prints each miss, and fails if there is one.
"""

import argparse
import ast
import sys
from collections import Counter
from collections.abc import Callable, Sequence

from tests.analyses import checks, hard, jobs, limits
from tests.analyses.checks import reference
from tests.analyses.generator import Analysis, analysis, hard_analysis, other_analysis


def feature(text: str) -> tuple[str, object]:
    name, value = text.split("=")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def checks_of(drawn: Analysis, arguments: argparse.Namespace) -> Sequence[Callable[[Analysis], None]]:
    """The checks that were asked for. An analysis that is refused has no limits, so its refusal is checked instead."""
    if not (arguments.limits or arguments.jobs or arguments.hard):
        return checks.CHECKS
    if reference(drawn).refusal:
        return [checks.no_higher_maximum]
    if arguments.limits:
        return limits.LIMIT_CHECKS
    if arguments.jobs:
        return jobs.JOB_CHECKS if checks.ending(drawn) == "regular" else []
    return hard.checks_for(drawn)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("features", nargs="*", type=feature)
    parser.add_argument("--limits", action="store_true", help="check the confidence limits, and not the fits")
    parser.add_argument("--jobs", action="store_true", help="check held-out rows, rivals and limits in bulk")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--other", action="store_true", help="draw cure models, and regressions of expllogis and glo")
    kinds.add_argument("--hard", action="store_true", help="draw outliers, huge counts, episodes and many parameters")
    arguments = parser.parse_args()
    draw = analysis
    if arguments.other:
        draw = other_analysis
    if arguments.hard:
        draw = hard_analysis
    endings: Counter[str] = Counter()
    misses: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        drawn = draw(seed, **dict(arguments.features))
        try:
            endings[checks.ending(drawn)] += 1
            chosen = checks_of(drawn, arguments)
        except Exception:
            chosen = [checks.ending]  # which is then reported as a miss
        for check in chosen:
            misses[check.__name__] += 0
            try:
                check(drawn)
            except Exception as error:  # a crash is a miss too, and must not hide those of later seeds
                misses[check.__name__] += 1
                words = " ".join(str(error).split())
                print(f"{drawn}\n    {check.__name__}: {type(error).__name__}: {words}", flush=True)
    print(f"{arguments.count} analyses: " + ", ".join(f"{count} {ending}" for ending, count in endings.items()))
    for name, count in misses.items():
        print(f"{count:6d} misses of {name}")
    return bool(misses.total())


if __name__ == "__main__":
    sys.exit(main())
