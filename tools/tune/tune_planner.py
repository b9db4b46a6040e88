"""Fit the lane search's weights on generated tracks, and write them into lanes/weights.py.

It starts from the present weights, and takes about five minutes of processor time. Check the result
with `make bench BENCH=planner` before you keep it.
"""

from __future__ import annotations

import argparse
import re
from pathlib import Path

import numpy as np
import search_weights
import warning_signs
from examples import drives

from slalom_core import Floats, InputError
from slalom_planning.lanes import weights
from slalom_sim import Circuit, generate_circuit, load_track

FIRST_SEED = 100  # the benchmark's tracks have lower seeds, so it judges on others


def tune_search(circuits: list[Circuit], steps: int) -> None:
    asked = search_weights.questions(list(drives(circuits, seed=0)))
    margins = search_weights.margins(asked)
    print(f"Before: {describe(margins)}")
    for step in range(1, steps + 1):
        kept = {name: value for name, value in vars(weights).items() if isinstance(value, float)}
        search_weights.improve(asked, margins)
        tried = search_weights.margins(asked)
        print(f"Step {step}: {describe(tried)}")
        if loss(tried) >= loss(margins):
            vars(weights).update(kept)
            print("That step is no better, so it is undone.")
            return
        margins = tried


def loss(margins: Floats) -> float:
    return float(np.logaddexp(0, -margins).mean())


def describe(margins: Floats) -> str:
    return f"loss {loss(margins):.3f}; a wrong lane leads in {(margins < 0).mean():.1%} of scans"


def tune_signs(circuits: list[Circuit]) -> None:
    edges = warning_signs.judged_edges(list(drives(circuits, seed=1)))
    for is_start, table in ((False, weights.STEP_SIGNS), (True, weights.START_SIGNS)):
        chosen = [edge for edge in edges if edge.is_start == is_start]
        table.update(warning_signs.fit(chosen))
        kind, wrong = "first" if is_start else "later", sum(edge.is_wrong for edge in chosen)
        print(f"Warning signs: {len(chosen)} {kind} edges, of which {wrong} are wrong")


def rewritten(source: str) -> str:
    """The text of weights.py with the numbers that the module holds now."""

    def table(match: re.Match[str]) -> str:
        values = getattr(weights, match[1])
        return re.sub(r'"(.+?)": [-\d.]+', lambda row: f'"{row[1]}": {values[row[1]]}', match[0])

    source = re.sub(
        r"(?m)^(\w+) = [\d.e-]+", lambda m: f"{m[1]} = {getattr(weights, m[1])}", source
    )
    return re.sub(r"(?ms)^(\w+) = \{.*?^\}", table, source)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracks", nargs="*", type=Path, help="closed tracks of your own to add")
    parser.add_argument("--generated", type=int, default=40, help="how many tracks to generate")
    parser.add_argument("--steps", type=int, default=2, help="0 fits only the warning signs")
    parser.add_argument("--out", type=Path, default=weights.__file__, help="the file to write")
    options = parser.parse_args()
    try:
        circuits = [Circuit.from_track(load_track(path)) for path in options.tracks]
    except InputError as error:
        parser.error(str(error))
    circuits += [generate_circuit(FIRST_SEED + number) for number in range(options.generated)]
    if not circuits:
        parser.error("there are no tracks to tune on")
    if options.steps > 0:
        tune_search(circuits, options.steps)
    tune_signs(circuits)
    options.out.write_text(rewritten(Path(weights.__file__).read_text()))
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    main()
