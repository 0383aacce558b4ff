"""What `design` claims is true: seeded properties, and models that once misled it."""

import math
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit, linprog

import hillcore as hc

T = np.linspace(0, 4, 15)
# Each has three parameters of order one, and its Jacobian by hand.
CURVES = {
    "decay": (
        lambda a, b, c: a * np.exp(-b * T) + c,
        lambda a, b, c: [np.exp(-b * T), -a * T * np.exp(-b * T), T**0],
    ),
    "peak": (
        lambda a, b, c: a * np.exp(-(((T - 2 * b) / c) ** 2)),
        lambda a, b, c: (
            np.exp(-(((T - 2 * b) / c) ** 2))
            * [T**0, 4 * a * (T - 2 * b) / c**2, 2 * a * (T - 2 * b) ** 2 / c**3]
        ),
    ),
    "wave": (
        lambda a, b, c: a * np.sin(b * T + c),
        lambda a, b, c: [np.sin(b * T + c), a * T * np.cos(b * T + c), a * np.cos(b * T + c)],
    ),
}


def values(entries):
    return np.array([*entries.values()])


def one(f, start, **goals):
    return hc.design(lambda x: {"y": f(x)}, {"x": start}, **goals)


def notch(x):
    return (x - 1) ** 2 / ((x - 1) ** 2 + 1e-4) + 1e-7


def disguise(random, n):
    """Units and offsets for n parameters: a parameter x is given as offset + unit · x."""
    units = 10.0 ** random.uniform(-12, 12, n)
    sizes = random.choice([0, 1, -1], n) * 10.0 ** random.uniform(0, 7, n)
    return units, units * sizes


@pytest.mark.parametrize(
    "f, start, goals",
    [
        (lambda x: x if x < 1 else 1e12, 0.5, {"equal": {"y": 5}}),
        (lambda x: x - 5 if x < 1 else 1e12, 0.5, {"equal": {"y": 0}}),
        (lambda x: x - 5 if x < 1 else 1e12, 2, {"equal": {"y": 0}}),
        (lambda x: x if x < 1 else -1e6, 0.5, {"at_least": {"y": 1.001}}),
        (lambda x: x - 1.001 if x < 1 else -1e6, 0.5, {"at_least": {"y": 0}}),
        (notch, 1.01, {"at_most": {"y": 1e-9}}),
        (notch, 1.01, {"equal": {"y": 0}}),
    ],
)
def test_a_steep_slope_nearby_does_not_excuse_a_miss(f, start, goals):
    result = one(f, start, **goals)
    assert not result.matched and result.message.startswith("Goals not met")


def test_the_tolerance_of_a_zero_is_printed_and_allows_a_second_run():
    first = one(math.cos, 1, equal={"y": 0})
    assert first.matched and "= 0 (within 5.4e-09)" in str(first)
    assert one(math.cos, first.parameters["x"], equal={"y": 0}).matched


def test_a_match_holds_when_the_model_is_called_again():
    random = np.random.default_rng(0)
    verdicts = []
    for _ in range(40):
        A, wanted = random.normal(size=(2, 2)), random.normal(size=2)
        wall, height = random.uniform(1, 3), random.choice([-1e9, 1e12, np.nan])

        def model(x, y, A=A, wall=wall, height=height):
            u, v = np.tanh(A @ [x, y]) * 2 if x + y < wall else (height, height)
            return {"u": u, "v": v}

        result = hc.design(
            model, {"x": 0.3, "y": 0.4}, equal={"u": wanted[0]}, at_least={"v": wanted[1]}
        )
        u, v = model(**result.parameters).values()
        holds = u == approx(wanted[0], rel=1e-6) and v >= wanted[1] - 1e-6 * abs(wanted[1])
        assert result.matched == holds
        verdicts.append(holds)
    assert 10 < sum(verdicts) < 40


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", CURVES)
def test_answers_and_errors_in_any_units_are_those_of_the_analytic_jacobian(name, seed):
    curve, jacobian = CURVES[name]
    random = np.random.default_rng(seed)
    true = random.uniform(0.8, 1.2, 3)
    sigma = 10 ** random.uniform(-5, -1.5)
    data = curve(*true) + sigma * random.normal(size=len(T))
    best, covariance = curve_fit(
        lambda _, *x: curve(*x), T, data, true, jac=lambda _, *x: np.transpose(jacobian(*x))
    )
    J = np.transpose(jacobian(*best)) / sigma
    expected = np.sqrt(np.linalg.inv(J.T @ J).diagonal())

    units, offsets = disguise(random, 3)
    unit = 10 ** random.uniform(-12, 12)
    start = dict(zip("abc", offsets + units * true * random.uniform(0.8, 1.2, 3), strict=True))

    def model(**given):
        return {"y": unit * curve(*(values(given) - offsets) / units)}

    for given, errors in [(unit * sigma, expected), (None, np.sqrt(covariance.diagonal()))]:
        result = hc.design(model, start, equal={"y": unit * data}, sigma={"y": given})
        assert result.matched and not result.undetermined
        assert (abs((values(result.parameters) - offsets) / units - best) < 1e-2 * errors).all()
        assert values(result.errors) / units == approx(errors, rel=1e-3)


@pytest.mark.parametrize("Q", [1e3, 1e6, 1e7, 1e9])
def test_the_centre_of_a_narrow_line(Q):
    width = 5e9 / Q
    detuning = np.linspace(-4, 4, 41)

    def line(centre, width, f=5e9 + width * detuning):
        return {"y": 1 / (1 + (2 * (f - centre) / width) ** 2)}

    start = {"centre": 5e9 + 0.3 * width, "width": 1.3 * width}
    result = hc.design(line, start, equal=line(5e9, width), sigma={"y": 0.01})
    slopes = 8 * detuning / (1 + 4 * detuning**2) ** 2 / width
    assert "χ² = 0.00" in result.message
    assert result.errors["centre"] == approx(0.01 / np.linalg.norm(slopes), rel=1e-3)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: abs(x - 2),
        lambda x: (x - 2) ** 2,
        lambda x: hc.band_gaps(hc.FourierPotential(cos=[x - 2]), 1)[0],
    ],
)
def test_a_kink_or_a_turning_point_has_no_first_order_error(f):
    result = one(f, 3, equal={"y": 0}, sigma={"y": 0.01})
    assert result.matched and result.parameters["x"] == approx(2, abs=1e-3)
    assert result.errors["x"] == np.inf and "no first-order error" in result.message


def test_each_long_quantity_has_its_own_scatter_in_its_own_unit():
    random = np.random.default_rng(0)
    t = np.linspace(0, 1, 200)
    noise = random.normal(size=(2, 200)) * [[0.01], [0.3]]
    results = []
    for unit in (1, 1e6):

        def model(a, b, unit=unit):
            return {"u": a + b * t, "v": unit * (a * t - b)}

        exact = model(2, 3)
        data = {"u": exact["u"] + noise[0], "v": exact["v"] + unit * noise[1]}
        results.append(
            hc.design(model, {"a": 1, "b": 1}, equal=data, sigma=dict.fromkeys("uv"))
        )
    known = hc.design(model, {"a": 1, "b": 1}, equal=data, sigma={"u": 0.01, "v": 3e5})
    assert results[0].parameters == approx(results[1].parameters, rel=1e-8)
    assert results[0].errors == approx(results[1].errors, rel=1e-5)
    assert results[0].errors == approx(known.errors, rel=0.1)


def test_lone_values_share_a_scatter_and_need_one_to_spare():
    def model(x):
        return {"u": x, "v": x, "w": x}

    data = {"u": 1, "v": 2, "w": 6}
    result = hc.design(model, {"x": 1}, equal=data, sigma=dict.fromkeys(data))
    assert result.parameters["x"] == approx(3)
    assert result.errors["x"] == approx(np.std([1, 2, 6], ddof=1) / 3**0.5)
    result = hc.design(model, {"x": 1}, equal={"v": 2}, sigma={"v": None})
    assert result.errors["x"] == np.inf and "left over" in result.message


@pytest.mark.parametrize("unit", [1, 1e-7, 1e-30])
def test_a_faint_hill_beats_the_plain_around_it(unit):
    def hill(x):
        return unit * max(0, 1 - ((x - 5) / 2) ** 2)

    result = one(hill, 1, maximize="y", bounds={"x": (0, 10)})
    assert result.success and result.parameters["x"] == approx(5, abs=1e-5)


def test_maxima_in_tiny_units_and_on_a_large_background():
    result = one(lambda x: -((x / 1e-24 - 2) ** 2), 0, maximize="y")
    assert result.success and result.parameters["x"] / 1e-24 == approx(2)
    result = hc.design(
        lambda x, y: {"f": 1e9 - (x - 2) ** 2 - (y - 1) ** 2}, {"x": 1, "y": 3}, maximize="f"
    )
    assert result.success and not result.undetermined
    assert result.parameters == approx({"x": 2, "y": 1}, abs=1e-3)


def test_an_objective_is_not_followed_far_beyond_its_start():
    tried = []

    def model(x, y):
        tried.append(x)
        return {"f": (y - 1) ** 2 + 1 / x}

    result = hc.design(model, {"x": 1, "y": 3}, minimize="f", bounds={"x": (0, None)})
    assert not result.success and "still improving with x" in result.message
    assert max(tried) < 1e6


@pytest.mark.parametrize("start", [0, 1e-4, -1e-9, 1e-16])
def test_a_start_that_is_nearly_zero_is_as_good_as_zero(start):
    assert one(lambda x: x * (2 - x), start, maximize="y").parameters["x"] == approx(1)
    result = hc.design(
        lambda x, y: {"f": x + y, "limits": [x + 2 * y, 3 * x + y]},
        {"x": start, "y": start},
        maximize="f",
        at_most={"limits": [4, 7]},
    )
    assert result.success and result.parameters == approx({"x": 2, "y": 1})


@pytest.mark.parametrize("offset", [2e3, 1e5, 1e7])
def test_a_straight_line_far_from_its_origin(offset):
    t = np.linspace(0, 10, 20)
    data = 3 + t / 2 + np.random.default_rng(0).normal(0, 0.1, 20)
    (slope, _), covariance = np.polyfit(t, data, 1, cov=True)
    measured = {"equal": {"y": data}, "sigma": {"y": None}}
    result = hc.design(lambda a, b: {"y": a + b * (t + offset)}, {"a": 0, "b": 0}, **measured)
    error = covariance[0, 0] ** 0.5
    assert result.parameters["b"] == approx(slope, abs=error / 100) and not result.undetermined
    assert result.errors["b"] == approx(error, rel=1e-2)


def test_a_parameter_whose_optimum_is_zero_is_determined():
    def model(x, y):
        return {"f": x * x + x * (y - 1) / 10 + y, "y": y}

    result = hc.design(model, {"x": -1e-3, "y": 2}, minimize="f", at_least={"y": 1})
    assert result.success and not result.undetermined


def test_a_root_far_below_the_start():
    result = one(lambda x: math.exp(x) - 2, 40, equal={"y": 0})
    assert result.matched and result.parameters["x"] == approx(math.log(2), rel=1e-5)


def test_a_saddle_is_no_maximum():
    def model(x, y):
        return {"f": 5 * x * y - x * x - y * y - 1e3 * (x**4 + y**4)}

    result = hc.design(model, {"x": 0, "y": 0}, maximize="f")
    assert result.success and result.quantities["f"] == approx(9 / 8e3)


@pytest.mark.parametrize("seed", range(12))
def test_the_largest_of_several_planes_is_that_of_a_linear_program(seed):
    random = np.random.default_rng(seed)
    n = 2 + seed % 3
    A, b = random.normal(size=(3 * n, n)), random.normal(size=3 * n)
    box = [(-2, 2)] * n + [(None, None)]
    least = linprog(np.eye(n + 1)[n], np.column_stack([A, -np.ones(3 * n)]), -b, bounds=box).fun
    units, offsets = disguise(random, n)
    names = "abcd"[:n]
    start = dict(zip(names, offsets + units * random.uniform(-1, 1, n), strict=True))
    bounds = dict(zip(names, (offsets + np.outer([-2, 2], units)).T, strict=True))

    def model(**given):
        planes = A @ ((values(given) - offsets) / units) + b
        return {"planes": planes, "worst": planes.max()}

    result = hc.design(model, start, minimize="planes", bounds=bounds)
    assert result.success and result.quantities["worst"] == approx(least, abs=1e-6)
    if seed < 6:
        result = hc.design(model, start, minimize="worst", bounds=bounds)
        assert "give it bounds" not in result.message
        if result.success:
            assert result.quantities["worst"] == approx(least, abs=1e-6)
        else:
            assert "as an array" in result.message


def test_the_smaller_of_two_gaps():
    def model(a, b, c):
        V = hc.PiecewisePotential([a, b, c, 2 * np.pi - a - b - c], [1, 0, 1, 0])
        return {"gaps": hc.band_gaps(V, 2)}

    start = {"a": 1.5, "b": 1, "c": 0.5}
    result = hc.design(model, start, maximize="gaps", bounds=dict.fromkeys(start, (0.05, 3)))
    assert result.success and result.quantities["gaps"] == approx([0.4245] * 2, abs=1e-4)
    assert "the least of 2" in str(result)


def test_threads_leave_the_warning_filters_alone():
    def model(x, y):
        time.sleep(1e-5)
        return {"f": np.sqrt(x * y), "sum": x + y}

    def run(limit):
        return hc.design(model, {"x": 1, "y": 2}, at_most={"sum": limit}, maximize="f")

    filters = warnings.filters
    before = list(filters)
    with ThreadPoolExecutor(4) as pool:
        found = [result.quantities["f"] for result in pool.map(run, range(2, 10))]
    assert found == approx(np.arange(2, 10) / 2)
    assert warnings.filters is filters and filters == before


def test_hillcore_warns_only_of_the_answer():
    def model(x):
        hc.Target([0], [[x, 2]])  # Its columns cross if x > 2.
        return {"y": x}

    assert hc.design(model, {"x": 3}, equal={"y": 1}).matched
    with pytest.warns(hc.TargetWarning) as caught:
        hc.design(model, {"x": 1}, equal={"y": 3})
    assert len(caught) == 1


@pytest.mark.parametrize("calls", [2, 5, 20, 40])
def test_an_interrupt_returns_the_best_point_so_far(calls):
    seen = []

    def model(x, y):
        if len(seen) == calls:
            raise KeyboardInterrupt
        seen.append((1 - x) ** 2 + 100 * (y - x * x) ** 2)
        return {"f": seen[-1]}

    result = hc.design(model, {"x": -1, "y": 2}, minimize="f")
    assert not result.success and not result.matched and "Interrupted" in result.message
    assert result.quantities["f"] == min(seen)


def test_max_time_and_progress(monkeypatch, capsys):
    calls = []
    monkeypatch.setattr(time, "perf_counter", lambda: len(calls))

    def model(x):
        calls.append(x)
        return {"y": math.exp(x)}

    measured = {"equal": {"y": 50}, "sigma": {"y": 1}}
    result = hc.design(model, {"x": 1}, **measured, max_time=4.5, progress=True)
    assert len(calls) == 5 and not result.success and result.errors is None
    assert "max_time=4.5" in result.message and "designing" in capsys.readouterr().err


def test_fewer_goals_than_parameters_take_few_calls():
    calls = []

    def model(a, b, c):
        calls.append(a)
        return {"y": [a * b * c, 2 * a * b * c]}

    assert hc.design(model, {"a": 1, "b": 2, "c": 3}, equal={"y": [7, 14]}).matched
    assert len(calls) < 150
