"""Times `workbench --help` against a bare `python -c "import click"`.

python benchmarks/start_up.py [--rounds N]
"""

import argparse
import statistics
import subprocess
import sys
import time
from pathlib import Path

COMMANDS = {
    'python -c "import click"': [sys.executable, "-c", "import click"],
    "workbench --help": [Path(sys.executable).with_name("workbench"), "--help"],
}


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def main(rounds):
    runs = [[seconds(command) for command in COMMANDS.values()] for _ in range(rounds)]
    bare, ours = medians = [statistics.median(times) for times in zip(*runs, strict=True)]
    print(f"The median of {rounds} starts each, in turn")
    for name, median in zip(COMMANDS, medians, strict=True):
        print(f"  {name:<28}{1000 * median:6.1f} ms")
    print(f"Ratio: {ours / bare:.2f} (target: at most 5)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=21)
    main(parser.parse_args().rounds)
