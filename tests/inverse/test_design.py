"""`design` on devices with known answers, and on formulas whose answers are plain."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

import hillcore as hc

UNITS = [1e-9, 1, 1e9]


def transmon(EJ, EC):
    E = 4 * EC * hc.bands(hc.FourierPotential(cos=[-EJ / (4 * EC)]), 0).energies[0]
    return {"f01": E[1] - E[0], "alpha": E[2] - 2 * E[1] + E[0], "ratio": EJ / EC}


def lattice(c, mean=0):
    E = hc.bands(hc.FourierPotential(mean, [c], period=np.pi), 0).energies[0]
    return {"f": E[2] - E[0]}


def plane(x, y):
    return {"sum": x + y, "difference": x - y, "product": x * y, "both": np.array([x, y])}


def maximum(f, start=1, **options):
    return hc.design(lambda x: {"y": f(x)}, {"x": start}, maximize="y", **options)


@pytest.mark.parametrize("unit", [6.6e-25, 1, 1e9])
@pytest.mark.parametrize("a, b", [(2, 0.5), (0.5, 2)])
def test_a_transmon_in_any_units_from_a_poor_start(unit, a, b):
    start = {"EJ": 13.3 * a * unit, "EC": 0.26 * b * unit}
    result = hc.design(transmon, start, equal={"f01": 5 * unit, "alpha": -0.3 * unit})
    assert result.matched and result.success
    assert result.errors is None and not result.undetermined
    assert [value / unit for value in result.parameters.values()] == approx(
        [13.309920, 0.2614729], rel=2e-7
    )
    assert result.quantities == transmon(**result.parameters)


@pytest.mark.parametrize("start, c", [(0, 5), (10, 5), (-2.5, -5)])
def test_a_lattices_depth(start, c):
    result = hc.design(lattice, {"c": start}, equal={"f": 7.766119})
    assert result.parameters["c"] == approx(c, rel=1e-6)


def test_a_paul_trap_from_a_start_at_which_it_is_unstable():
    def trap(q):
        V = hc.FourierPotential(cos=[2 * q], period=np.pi)
        return {"beta": np.arccos(hc.discriminant(V, 0.0)) / np.pi}

    result = hc.design(trap, {"q": 1}, equal={"beta": 0.373744})
    assert result.matched and result.parameters["q"] == approx(0.5, rel=1e-6)


def test_the_widest_gap_is_the_quarter_wave_stacks_at_any_size():
    def mirror(d1, d2):
        low, high = hc.wave_bands([d1, d2], [3e8, 1e8], [3, 1], 0.5, 2)[0]
        return {"ratio": 2 * (high - low) / (high + low)}

    result = hc.design(mirror, {"d1": 1e-7, "d2": 1e-7}, maximize="ratio")
    assert result.success and result.quantities["ratio"] == approx(2 / 3, rel=1e-9)
    assert result.parameters["d1"] / result.parameters["d2"] == approx(3, rel=1e-4)
    assert result.undetermined == ("d1", "d2")


@pytest.mark.parametrize("unit", UNITS)
def test_starts_goals_and_answers_of_zero(unit):
    def model(x, y):
        return {"a": math.tanh(x / unit) - 0.5, "b": (x + y) / unit**2}

    result = hc.design(model, {"x": 0, "y": 0}, equal={"a": 0, "b": 0})
    assert result.matched and not result.undetermined
    assert result.parameters["y"] / unit == approx(-math.atanh(0.5))
    assert maximum(lambda x: x * (3 * unit - x), 0).parameters["x"] / unit == approx(1.5)
    result = hc.design(lambda x: {"y": math.sin(x / unit)}, {"x": unit / 2}, equal={"y": 0})
    assert result.matched and not result.undetermined
    assert abs(result.parameters["x"] / unit) < 1e-9
    result = hc.design(lambda x: {"y": unit * ((x - 1) ** 2 + 1e-3)}, {"x": 2}, equal={"y": 0})
    assert not result.matched


def test_an_array_whose_entries_differ_in_size():
    start = {"a": 2e4, "b": 2e-3}
    result = hc.design(lambda a, b: {"y": [a**2, b**3]}, start, equal={"y": [1e10, 1e-9]})
    assert result.matched and result.parameters == approx({"a": 1e5, "b": 1e-3})


def test_all_kinds_of_goal_together():
    """Problem 71 of Hock and Schittkowski, with an equality given twice."""

    def model(a, b, c, d):
        squares = a * a + b * b + c * c + d * d
        return {
            "f": a * d * (a + b + c) + c,
            "product": a * b * c * d,
            "s": [squares, 2 * squares],
        }

    result = hc.design(
        model,
        {"a": 1, "b": 5, "c": 5, "d": 1},
        equal={"s": [40, 80]},
        at_least={"product": 25},
        minimize="f",
        bounds=dict.fromkeys("abcd", (1, 5)),
    )
    assert result.matched and not result.undetermined
    assert result.quantities["f"] == approx(17.0140173) and result.quantities["product"] >= 25
    assert "at its lower bound" in str(result)


def test_inequalities_hold_strictly_and_leave_room():
    result = hc.design(plane, {"x": 1, "y": 9}, at_least={"both": 3}, at_most={"sum": 7})
    assert result.quantities["both"].min() >= 3 and result.quantities["sum"] <= 7
    assert result.matched and result.undetermined == ("x", "y")


def test_unmet_goals_are_named_with_their_misses():
    bounds = {"x": (None, 2), "y": (0, np.inf)}
    result = hc.design(
        plane, {"x": 1, "y": 1}, equal={"both": [4, 3]}, at_most={"sum": 9}, bounds=bounds
    )
    assert result.success and not result.matched
    assert result.parameters == approx({"x": 2, "y": 3})
    assert "both is too low by 2 (50%) at [0]" in result.message
    assert "sum" not in result.message
    result = hc.design(
        plane, {"x": 1, "y": 1}, at_least={"both": 3}, at_most={"sum": 5}, maximize="product"
    )
    assert not result.success and not result.matched


def test_only_the_free_parameters_are_undetermined():
    assert hc.design(transmon, {"EJ": 10, "EC": 0.3}, equal={"f01": 5}).undetermined == (
        "EJ",
        "EC",
    )
    for mean in (0, 1):
        result = hc.design(
            lattice, {"c": 3, "mean": mean}, equal={"f": 7.766119}, sigma={"f": 0.01}
        )
        assert result.undetermined == ("mean",) and result.parameters["mean"] == approx(
            mean, abs=1
        )
        slope = (lattice(5.001)["f"] - lattice(4.999)["f"]) / 0.002
        assert result.errors == approx({"c": 0.01 / slope, "mean": np.inf}, rel=1e-5)
    double_root = hc.design(lambda x: {"y": (x - 1) ** 2}, {"x": 2}, equal={"y": 0})
    assert double_root.matched and not double_root.undetermined


@pytest.mark.parametrize("unit", UNITS)
def test_standard_errors_of_a_straight_line(unit):
    t = np.arange(6.0)
    sigma = 0.1 + t / 50
    data = 2 - 0.5 * t + sigma * np.random.default_rng(1).normal(size=6)
    (slope, offset), covariance = np.polyfit(t, data, 1, w=1 / sigma, cov="unscaled")

    def line(a, b):
        return {"y": a + b * t * unit, "a": a}

    measured = {"equal": {"y": data}, "sigma": {"y": sigma}}
    result = hc.design(line, {"a": 1, "b": 0}, **measured)
    assert result.matched and "4 degrees of freedom" in result.message
    assert [result.parameters["b"] * unit, result.parameters["a"]] == approx([slope, offset])
    assert [result.errors["b"] * unit, result.errors["a"]] == approx(
        covariance.diagonal() ** 0.5
    )

    # A goal with no sigma is exact.
    result = hc.design(line, {"a": 1, "b": 0}, equal={"y": data, "a": 2}, sigma={"y": sigma})
    information = np.sum((t / sigma) ** 2)
    assert result.parameters["b"] * unit == approx((data - 2) @ (t / sigma**2) / information)
    assert [result.errors["a"], result.errors["b"] * unit] == approx(
        [0, information**-0.5], abs=1e-8
    )

    result = hc.design(line, {"a": 1, "b": 0}, equal={"y": data}, sigma={"y": sigma / 10})
    assert result.success and not result.matched and "disagrees" in result.message


def test_a_measurement_just_beyond_a_bound_agrees_but_is_not_said_to_be_met():
    measured = {"equal": {"y": -0.1}, "sigma": {"y": 0.1}}
    result = hc.design(lambda x: {"y": x}, {"x": 1}, bounds={"x": (0, None)}, **measured)
    assert result.matched and result.parameters["x"] == approx(0, abs=1e-9)
    assert result.message == "The model agrees with the measured values, with χ² = 1.00."


@pytest.mark.parametrize("pole", np.linspace(1.1, 3.9, 5))
def test_a_pole_is_no_maximum_wherever_the_search_stalls(pole):
    assert not maximum(lambda x: np.tan(1.57 * x / pole)).success

    def model(x, y):
        return {"f": 1 / (pole - x), "product": x * y}

    assert not hc.design(model, {"x": 1, "y": 1}, equal={"product": 2}, maximize="f").success


def test_a_parameter_with_no_effect_keeps_its_start():
    result = hc.design(lambda x, y: {"f": (x - 2) ** 2}, {"x": 1, "y": 7}, minimize="f")
    assert result.parameters == approx({"x": 2, "y": 7}) and result.undetermined == ("y",)


def test_rounding_error_is_not_taken_for_an_effect():
    def model(x, y):
        return {"f": (x * x + 1 + y) - y, "zero": 0.0}

    result = hc.design(model, {"x": 1, "y": 1}, equal={"f": 5.3, "zero": 0})
    assert result.undetermined == ("y",) and result.parameters["x"] == approx(4.3**0.5)
    flat = maximum(lambda x: math.sin(x) ** 2 + math.cos(x) ** 2, 1.7)
    assert not flat.success and "no parameter had any effect" in flat.message


def test_the_tolerance_of_a_large_limit_leaves_no_room_to_improve():
    def model(x):
        return {"x": x, "total": 1000 + x}

    result = hc.design(model, {"x": 1}, at_most={"total": 1004}, maximize="x")
    assert result.success and result.parameters["x"] == approx(4, abs=1e-4)


def test_a_search_that_leaves_the_models_domain_keeps_its_best_point():
    def model(x, y):
        return {"x": x, "r": math.sqrt(4 - x) + y * y}

    result = hc.design(model, {"x": 2, "y": 0.5}, equal={"r": 3}, maximize="x")
    assert not result.success and "model failed" in result.message
    assert result.parameters["x"] == approx(4, abs=0.01)


def test_a_start_at_which_the_model_fails_gives_way_to_one_near_it():
    def model(x):
        return {"y": math.nan if abs(x - 3) < 0.1 else math.sin(2 * x)}

    result = hc.design(model, {"x": 3}, equal={"y": 0.1})
    assert result.matched and result.parameters["x"] == approx(3, abs=1)  # Samples reach 9.


def test_standard_errors_by_simulation():
    t = np.linspace(0, 3e-6, 5)

    def decay(height, lifetime):
        return {"y": height * np.exp(-t / lifetime)}

    runs = 200
    scores = []
    misfits = 0
    for noise in np.random.default_rng(0).normal(0, 20, (runs, len(t))):
        data = {"y": decay(1e3, 1e-6)["y"] + noise}
        result = hc.design(
            decay, {"height": 500, "lifetime": 2e-6}, equal=data, sigma={"y": 20}
        )
        errors = [*result.errors.values()]
        scores.append((np.array([*result.parameters.values()]) - [1e3, 1e-6]) / errors)
        misfits += not result.matched
    assert np.std(scores, axis=0) == approx([1, 1], abs=3 / np.sqrt(2 * runs))
    assert misfits <= 2


@pytest.mark.parametrize(
    "f, bounds",
    [
        (lambda x: x, (0, None)),
        (math.log, None),
        (math.exp, None),
        (math.tanh, None),
        (lambda x: -math.exp(-x), None),
        (lambda x: 1 / (x - 2.1) ** 2, None),
        (lambda x: 1 / (2.1 - x), None),
        (lambda x: -math.log(x), None),
        (lambda x: 1 / x, (0, 2)),
        (lambda x: x if x < 2 else math.nan, None),
    ],
)
def test_no_maximum_is_no_success(f, bounds):
    result = maximum(f, bounds={"x": bounds})
    assert not result.success and not result.matched
    assert result.message.startswith("No maximum of y")


@pytest.mark.parametrize(
    "f, bounds, best",
    [
        (lambda x: -abs(x - 2), None, 2),
        (lambda x: -(x**2), None, 0),
        (lambda x: 1e6 - (x - 2) ** 2, None, 2),
        (lambda x: -((x - 500) ** 2), None, 500),
        (lambda x: x, (None, 1e6), 1e6),
        (lambda x: -x if x > 0 else math.nan, (0, 2), 0),
        (lambda x: -math.exp(-x), (0, 100), 100),
        (lambda x: np.sinc(x - 7), (0, 10), 7),
    ],
)
def test_awkward_maxima(f, bounds, best):
    result = maximum(f, bounds={"x": bounds})
    assert result.success and not result.undetermined
    assert result.parameters["x"] == approx(best, abs=1e-5)


@pytest.mark.parametrize("failure", [lambda: math.nan, lambda: 1 / 0, lambda: 1j])
@pytest.mark.parametrize("start", [1, 1.5])
def test_steps_around_a_model_that_fails(failure, start):
    def model(x):
        return {"y": failure() if 1.2 < x < 1.9 else x**3}

    assert hc.design(model, {"x": start}, equal={"y": 8}).parameters["x"] == approx(2)
    result = hc.design(model, {"x": start}, equal={"y": 4})
    assert not result.matched and "model failed" in result.message


def test_the_result_is_immutable_picklable_and_printable():
    result = hc.design(
        lambda x_1: plane(x_1, 1), {"x_1": 1}, equal={"sum": 3}, sigma={"sum": 0.5}
    )
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and hash(copy) == hash(result)
    with pytest.raises(AttributeError):
        copy.matched = False
    with pytest.raises(TypeError, match="cannot be changed"):
        copy.parameters["x_1"] = 0
    with pytest.raises(ValueError, match="read-only"):
        copy.quantities["both"][0] = 0
    assert "x_1        2      0.5" in str(copy)
    assert r"| x\_1 | 2 | 0.5 |" in copy._repr_markdown_()


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"equal": {"prodcut": 1}}, "Did you mean 'product'"),
        ({"maximize": "Product"}, "Did you mean 'product'"),
        ({"bounds": {"X": (0, 1)}}, "Did you mean 'x'"),
        ({"sigma": {"summ": 1}}, "Did you mean 'sum'"),
        ({"start": {"x": 1, "yy": 1}}, "Did you mean 'y'"),
        ({"start": {"x": 1}}, "missing.*'y'"),
        ({"start": {"x": 1, "y": np.nan}}, "must be finite"),
        ({"bounds": {"x": (2, 0)}}, "'x', bounds contradict"),
        ({"bounds": {"x": (2, 3)}}, "outside its bounds"),
        ({"at_least": {"both": [1, 3]}, "at_most": {"both": 2}}, "contradict"),
        ({"at_least": {"sum": 4}}, "contradict"),
        ({"maximize": "sum"}, "contradict"),
        ({"maximize": "product", "minimize": "difference"}, "not both"),
        ({"maximize": "product", "sigma": {"sum": 1}}, "not both"),
        ({"max_time": 0}, "max_time must be positive"),
        ({"equal": {"both": [1, 2, 3]}}, "shape"),
        ({"equal": None}, "give a goal"),
        ({"sigma": {"sum": 0}}, "must be positive"),
        ({"model": lambda x, y: x + y}, "must return a dict"),
        ({"model": lambda x, y: {"sum": math.nan}}, "fails at start.*NaN"),
        ({"model": lambda x, y: {}["oops"]}, "fails at start.*KeyError"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        hc.design(
            **{"model": plane, "start": {"x": 1, "y": 1}, "equal": {"sum": 3}} | arguments
        )


def test_an_unfinished_search_calls_no_parameter_undetermined():
    def circuit(L, C):
        return {"f": 1 / (2 * np.pi * np.sqrt(L * C)), "Z": np.sqrt(L / C)}

    # The goals fix L and C, at nine and twelve orders of magnitude below the start.
    result = hc.design(circuit, {"L": 1, "C": 1}, equal={"f": 5e9, "Z": 50})
    assert result.matched and result.undetermined == ()


def test_a_miss_costs_at_most_five_times_a_bare_least_squares():
    calls = []

    def stack(d1, d2):
        calls.append((d1, d2))
        return {"edges": hc.wave_bands([d1, d2], [2, 1.2], [2, 1.2], 0.5, 2)[0]}

    goal = np.array([0.6, 1.05])
    result = hc.design(stack, {"d1": 1, "d2": 0.2}, equal={"edges": goal})
    ours = len(calls)
    bare = least_squares(lambda d: stack(*d)["edges"] - goal, [1, 0.2], bounds=(0, np.inf))
    assert result.success and not result.matched
    np.testing.assert_allclose(list(result.parameters.values()), bare.x, rtol=1e-3)
    assert ours <= 5 * (len(calls) - ours)


def test_a_goal_with_the_wrong_sign_is_not_followed_to_infinity():
    def transmon(EJ, EC):
        if EJ / EC > 2e6:  # A solver is very slow here.
            raise KeyboardInterrupt
        plasma = np.sqrt(8 * EJ * EC)
        return {"f": [plasma - EC, plasma - 2 * EC]}

    result = hc.design(transmon, {"EJ": 10, "EC": 0.3}, equal={"f": [4.7, 5]})
    assert "Goals not met" in result.message and "Interrupted" not in result.message
    assert not result.success
