"""The long runs of the comparison chapter: ``python -m benchmarks.comparison``.

It completes three tables in hillcore/data. Delete a table to measure it afresh.

comparison.csv   The article's table: every run stops by its own rule. Each run is saved as
                 it ends, so the command can be stopped and started again.
race.csv         The comparison at equal accuracy: the time to reach a given cost.
race_curves.csv  The cost against time for the leaders of that race, on one typical target.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import hillcore as hc
from hillcore.examples import (
    Entrant,
    Finish,
    Progress,
    Run,
    best_entrant,
    parse_table,
    random_potential,
)
from hillcore.inverse.descent import Descent

from .machine import describe

TABLE = Path(__file__).parents[1] / "hillcore" / "data" / "comparison.csv"
MAX_ITER = 20_000
SEEDS = range(5)
# The control is the naive algorithm in a small basis.
CUTOFFS = {"naive": 20, "control": 8}
# The three algorithms run back to back, so that a change of load affects them alike.
CASES = [
    (p_t, seed, algorithm, descent)
    for p_t, seed, descent in product((1, 4, 8, 12), SEEDS, ("bfgs", "pr", "sd"))
    for algorithm in ("control", "naive", "adaptive")
]

RACE_TARGETS = list(product((4, 8, 12), SEEDS))
# The slower directions run only as far as they get in a few seconds.
GOALS = {"bfgs": (1e-4, 1e-6, 1e-8), "pr": (1e-4, 1e-6), "sd": (1e-4,)}
RACE_MAX_ITER = {"bfgs": 300, "pr": 3000, "sd": 3000}
REPEATS = 3
# So small that a naive run goes on for as long as it makes progress.
NAIVE_GTOL = 1e-10
# The settings among which the best are sought: (s, p), and (gtol, eta).
SIZES = [(s, p) for s, p in product((3, 4, 5, 6, 7, 8, 10), (3, 4, 6, 8)) if p <= s]
TOLERANCES = [
    (1e-4, 1e-4),
    (1e-5, 1e-6),
    (1e-6, 1e-6),
    (1e-3, 1e-4),
    (1e-3, 1e-6),
    (1e-7, 1e-6),
    (1e-6, 1e-7),
    (1e-7, 1e-8),
    (1e-8, 1e-8),
    (1e-8, 1e-9),
]
ENTRANTS = [
    *(Entrant("naive", descent, 20, 0, NAIVE_GTOL, 0) for descent in GOALS),
    *(Entrant("naive", "bfgs", s, p, NAIVE_GTOL, 0) for s, p in [(8, 0), *SIZES]),
    *(
        Entrant(estimator, "bfgs", 1, 1, *pair)
        for pair, estimator in product(TOLERANCES, ("article", "guaranteed"))
    ),
    *(
        Entrant("article", descent, 1, 1, *pair)
        for pair, descent in product(TOLERANCES[:3], ("pr", "sd"))
    ),
]
# The curves are for the article's oscillating potential, and its accuracy eta.
SHOWN_P_T = 8
SHOWN_GOAL = 1e-6


def run(p_t: int, seed: int, algorithm: str, descent: str) -> Run:
    """One cell of the table, with the article's settings but for the control's cutoff."""
    target = hc.Target.from_potential(random_potential(p_t, seed))
    start = time.process_time()
    if algorithm == "adaptive":
        result = hc.fit_adaptive(target, descent=descent, max_iter=MAX_ITER)
    else:
        s = CUTOFFS[algorithm]
        result = hc.fit_naive(target, p_t, s, descent=descent, max_iter=MAX_ITER)
    seconds = round(time.process_time() - start, 4)
    if "interrupted" in result.message:
        raise KeyboardInterrupt
    last, cost = result.history[-1], float(f"{result.cost:.4e}")
    status = (
        "converged" if result.success else "capped" if "budget" in result.message else "stalled"
    )
    counts = result.nit, last.eigensolves, last.s, last.p
    return Run(p_t, seed, algorithm, descent, seconds, *counts, cost, status)


def complete(table: Path, cases: list[tuple[int, int, str, str]]) -> None:
    """Add the missing runs to `table`."""
    machine = f"# Machine: {describe()}.\n"
    if not table.exists():
        table.write_text(
            "# Command: python -m benchmarks.comparison\n"
            "# Targets: 3 bands at 25 points; start 0, gtol 1e-5, eta 1e-6.\n"
            f"# Cutoffs: naive s = {CUTOFFS['naive']}, control s = {CUTOFFS['control']}.\n"
            f"# Cap: {MAX_ITER} iterations a run. Times are processor seconds.\n"
            f"{machine}{','.join(Run._fields)}\n"
        )
    text = table.read_text()
    done = {row[:4] for row in parse_table(text, Run)[0]}
    missing = [case for case in cases if case not in done]
    if missing and machine not in text:
        raise SystemExit(f"{table} holds times from another machine; delete it to start afresh")
    for case in missing:
        line = ",".join(map(str, run(*case)))
        with table.open("a") as file:
            print(line, file=file)
        print(line, flush=True)


def prepare(entrant: Entrant, p_t: int, seed: int) -> tuple[hc.Target, Callable]:
    """The target, and the entrant's fit as a function of `max_iter` and `callback`."""
    target = hc.Target.from_potential(random_potential(p_t, seed))
    algorithm, descent, s, p, gtol, eta = entrant
    shared: dict[str, Any] = {"descent": descent, "gtol": gtol}
    if algorithm == "naive":
        return target, partial(hc.fit_naive, target, p or p_t, s, **shared)
    own: dict[str, Any] = {"s0": s, "p0": p, "eta": eta, "estimator": algorithm}
    return target, partial(hc.fit_adaptive, target, **shared, **own)


def follow(fit: Callable, max_iter: int, watch: Callable[[Descent], bool]) -> None:
    """Show each iterate after the start to `watch`, until it returns True.

    A callback is not given the potential, so we catch the state of the descent.
    """
    with patch.object(
        Descent, "break_symmetry", autospec=True, side_effect=Descent.break_symmetry
    ) as nudge:
        fit(max_iter=max_iter, callback=lambda _: watch(nudge.call_args.args[0]))


def finishing_iterations(entrant: Entrant, p_t: int, seed: int) -> dict[float, int]:
    """For each goal reached, the first iteration with both J^s and J at most that goal."""
    target, fit = prepare(entrant, p_t, seed)
    ahead = list(GOALS[entrant.descent])
    reached = {}

    def watch(W: Descent) -> bool:
        if W.here.objective <= ahead[0]:
            cost = max(W.here.objective, hc.cost(W.potential, target))
            while ahead and cost <= ahead[0]:
                reached[ahead.pop(0)] = len(W.monitor.records) - 1
        return not ahead

    follow(fit, RACE_MAX_ITER[entrant.descent], watch)
    return reached


def clock(fit: Callable, nit: int) -> np.ndarray:
    """The processor time and the elapsed time at the iterations 0, ..., `nit`."""
    readings = [(time.process_time(), time.perf_counter())]
    fit(
        max_iter=nit,
        callback=lambda _: readings.append((time.process_time(), time.perf_counter())),
    )
    return np.array(readings) - readings[0]


def least_times(lengths: dict[Entrant, int], p_t: int, seed: int) -> dict[Entrant, np.ndarray]:
    """The least of REPEATS clockings. Entrants take turns, so that load affects all alike."""
    fits = {entrant: prepare(entrant, p_t, seed)[1] for entrant in lengths}
    rounds = [
        {entrant: clock(fits[entrant], nit) for entrant, nit in lengths.items()}
        for _ in range(REPEATS)
    ]
    return {entrant: np.min([each[entrant] for each in rounds], axis=0) for entrant in lengths}


def race(entrants: list[Entrant], p_t: int, seed: int) -> Iterator[Finish]:
    """Find where the entrants finish, and then time them with no judge on the clock."""
    reached = {entrant: finishing_iterations(entrant, p_t, seed) for entrant in entrants}
    lengths = {entrant: max(nits.values()) for entrant, nits in reached.items() if nits}
    for entrant, times in least_times(lengths, p_t, seed).items():
        for goal, nit in reached[entrant].items():
            yield Finish(entrant, p_t, seed, goal, nit, *times[nit].round(4))


def leaders(finishes: list[Finish]) -> list[Entrant]:
    """The article's naive BFGS, the best naive entrant, and the best with each estimator."""
    field = [finish for finish in finishes if finish.goal == SHOWN_GOAL]
    return [ENTRANTS[0]] + [
        best_entrant([finish for finish in field if finish.entrant.algorithm == algorithm])
        for algorithm in ("naive", "article", "guaranteed")
    ]


def typical_seed(finishes: list[Finish]) -> int:
    """The seed with the median ratio of times, for the article's two algorithms."""
    naive, _, adaptive, _ = leaders(finishes)
    seconds = {
        (finish.entrant, finish.seed): finish.seconds
        for finish in finishes
        if (finish.p_t, finish.goal) == (SHOWN_P_T, SHOWN_GOAL)
    }
    ranked = sorted(SEEDS, key=lambda seed: seconds[naive, seed] / seconds[adaptive, seed])
    return ranked[len(ranked) // 2]


def exact_costs(entrant: Entrant, p_t: int, seed: int) -> list[float]:
    """The cost with converged bands at the iterations 1, 2, ..., down to the last goal."""
    target, fit = prepare(entrant, p_t, seed)
    costs = []

    def watch(W: Descent) -> bool:
        costs.append(hc.cost(W.potential, target))
        return costs[-1] <= GOALS[entrant.descent][-1]

    follow(fit, RACE_MAX_ITER[entrant.descent], watch)
    return costs


def curves(finishes: list[Finish]) -> Iterator[Progress]:
    """The leaders' costs against time, on the typical target."""
    case = SHOWN_P_T, typical_seed(finishes)
    costs = {entrant: exact_costs(entrant, *case) for entrant in leaders(finishes)}
    times = least_times({entrant: len(each) for entrant, each in costs.items()}, *case)
    for entrant, each in costs.items():
        for seconds, cost in zip(times[entrant][1:, 0], each, strict=True):
            yield Progress(entrant, *case, round(seconds, 4), float(f"{cost:.3e}"))


def store(table: Path, rows: list[Finish] | list[Progress]) -> None:
    """Write a table of the race, with the entrant's settings as its first columns."""
    lines = [
        "# Command: python -m benchmarks.comparison",
        f"# Times are seconds, the least of {REPEATS} runs in which the entrants take turns.",
        f"# Machine: {describe()}.",
        ",".join(Entrant._fields + rows[0]._fields[1:]),
        *(",".join(map(str, row.entrant + row[1:])) for row in rows),
    ]
    table.write_text("\n".join(lines) + "\n")


def complete_race(folder: Path) -> None:
    """Run the race if its table is missing, and likewise its curves."""
    table = folder / "race.csv"
    shown = folder / "race_curves.csv"
    if not table.exists():
        finishes: list[Finish] = []
        for p_t, seed in RACE_TARGETS:
            finishes += race(ENTRANTS, p_t, seed)
            print(f"raced on p_t = {p_t}, seed {seed}", flush=True)
        store(table, finishes)
        shown.unlink(missing_ok=True)
    if not shown.exists():
        store(shown, list(curves(parse_table(table.read_text(), Finish)[0])))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--table", type=Path, default=TABLE, help="the first table; the others go beside it"
    )
    path = parser.parse_args().table
    with threadpool_limits(1):
        for case in CASES[:3]:
            run(*case)  # First calls are slower, and would count against the first rows.
        complete(path, CASES)
        complete_race(path.parent)
