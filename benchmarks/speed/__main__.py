"""Print the tables of docs/speed.md: python -m benchmarks.speed [group ...]

Needs the extra "bench". The exit status is 1 if a floor is missed or an answer fails its check.
"""

import argparse
import os
import platform
import sys
import time
import warnings
from importlib.metadata import version

PACKAGES = ("numpy", "scipy", "lifelines", "surpyval", "reliability")


def main() -> int:
    # Everyone gets one thread of linear algebra. That must be settled before NumPy loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", TQDM_DISABLE="1")
    from . import batches, fits, growth, inference, outliers, timing

    groups = {group.__name__: group for group in (*fits.GROUPS, *outliers.GROUPS, *batches.GROUPS, *inference.GROUPS)}
    known = [*groups, "growth"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--samples", type=int, default=timing.SAMPLES, help="seeded samples for each row")
    arguments = parser.parse_args()
    chosen = arguments.groups or known
    if unknown := sorted(set(chosen) - set(known)):
        parser.error(f"Unknown groups {unknown}. Choose among {known}.")

    warnings.simplefilter("ignore")  # the peers overflow as they search, and some samples have caveats
    start = time.perf_counter()
    print(f"Python {platform.python_version()},", ", ".join(f"{name} {version(name)}" for name in PACKAGES) + ".")
    faults = []
    if timed := [group for name, group in groups.items() if name in chosen]:
        print("\n## Against peers\n")
        faults += timing.print_table((case for group in timed for case in group()), arguments.samples)
    if "growth" in chosen:
        print("\n## Growth\n")
        faults += growth.print_table()
    verdict = f"Missed: {'; '.join(faults)}." if faults else "Every floor is met."
    print(f"\n{verdict} The run took {time.perf_counter() - start:.0f} s.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
