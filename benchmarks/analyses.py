"""Check many random analyses: python -m benchmarks.analyses [--first SEED] [--count N] [feature=value ...]

The analyses and the checks are those of tests/analyses, whose tests run the first seeds. Features, such as
``model=regression size=8``, narrow the draw. The command prints each miss, and fails if there is one.
"""

import argparse
import ast
import sys
from collections import Counter

from tests.analyses import checks, limits
from tests.analyses.checks import reference
from tests.analyses.generator import analysis, other_analysis


def feature(text: str) -> tuple[str, object]:
    name, value = text.split("=")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("features", nargs="*", type=feature)
    parser.add_argument("--limits", action="store_true", help="check the confidence limits, and not the fits")
    parser.add_argument("--other", action="store_true", help="draw cure models, and regressions of expllogis and glo")
    arguments = parser.parse_args()
    draw = other_analysis if arguments.other else analysis
    chosen = limits.LIMIT_CHECKS if arguments.limits else checks.CHECKS
    endings: Counter[str] = Counter()
    misses: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        drawn = draw(seed, **dict(arguments.features))
        for check in chosen:
            try:
                check(drawn)
            except Exception as error:  # a crash is a miss too, and must not hide those of later seeds
                misses[check.__name__] += 1
                print(
                    f"{drawn}\n    {check.__name__}: {type(error).__name__}: {' '.join(str(error).split())}", flush=True
                )
        try:
            outcome = reference(drawn)
        except Exception:
            endings["crashed"] += 1
        else:
            endings["refused" if outcome.refusal else "with a caveat" if outcome.caveats else "regular"] += 1
    print(f"{arguments.count} analyses: " + ", ".join(f"{count} {ending}" for ending, count in endings.items()))
    for check in chosen:
        print(f"{misses[check.__name__]:6d} misses of {check.__name__}")
    return bool(misses.total())


if __name__ == "__main__":
    sys.exit(main())
