"""What a day costs through the whole flow at degree 60, and what a second worker gains. Start-up is left aside.

The days are the real GRACE-A week of `examples/grace-2008-08.toml`; the month is simulated CHAMP at 10 s.
Name a folder to keep the simulated files in.
"""

import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from measured_run import Measured, campaign_file, measure, simulated
from yardstick import yardstick
from year import YEAR

from arcstack.flows.runtime import Runtime

MONTH = replace(YEAR, days=31)
REAL_WEEK = Path(__file__).parents[1] / "examples/grace-2008-08.toml"
TURNS = (1, 2, 2, 1, 1, 2, 2, 1)  # workers; a shared host's speed drifts by a third and more within minutes


def at_degree_60(text: str, end: str) -> str:
    text = re.sub(r"(?m)^(output|regularization) = .*\n", "", re.sub(r"(?m)^end = .*", f"end = {end}", text))
    text = re.sub(r"(?m)^max_degree = .*", 'max_degree = 60\nregularization = "kaula"', text)
    return text.replace("champ/*", "champ/2002-01-*")


def fresh_run(folder: Path, text: str, end: str, runtime: Runtime) -> Measured:
    measured = measure(campaign_file(folder, at_degree_60(text, end)), runtime)
    shutil.rmtree(folder / "out")
    return measured


def main() -> bool:
    seconds = {1: 0.0, 2: 0.0}
    with simulated(MONTH) as (folder, text):
        unit = yardstick()
        with Runtime(1) as runtime:
            _, few, week = (fresh_run(folder, REAL_WEEK.read_text(), f"2008-08-0{day}", runtime) for day in (1, 2, 7))
        print(f"a real week: {week}", flush=True)
        for workers in TURNS:
            with Runtime(workers) as runtime:
                _, month = (fresh_run(folder, text, end, runtime) for end in ("2002-01-02", "2002-01-31"))
            print(f"a month on {workers}: {month}", flush=True)
            seconds[workers] += month.seconds
        alone = yardstick()
        with ThreadPoolExecutor(2) as pool:
            beside = max(pool.map(lambda _: yardstick(), range(2)))
    further = (week.seconds - few.seconds) / 5 / unit
    print(f"each further real day: {further:.2f} yardsticks of {unit:.1f} s")
    print(f"two workers are {seconds[1] / seconds[2]:.2f} times as fast as one")
    print(f"two bare yardsticks side by side are {2 * alone / beside:.2f} times as fast as one after the other")
    return further <= 0.8 and seconds[1] / seconds[2] >= 1.7


if __name__ == "__main__":
    sys.exit(not main())
