"""Run one part of the calibration study: python -m benchmarks.calibration [PART] [its options]."""

import sys
from importlib import import_module

PARTS = ("intervals", "prediction", "bias", "gof")


def main(arguments):
    if arguments[:1] in (["-h"], ["--help"]):
        print(f"{__doc__}\nThe parts are {', '.join(PARTS)}. The first is the default:\n")
    has_part = bool(arguments) and arguments[0] in PARTS
    part = arguments[0] if has_part else PARTS[0]
    import_module(f"{__package__}.{part}").main(arguments[1:] if has_part else arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
