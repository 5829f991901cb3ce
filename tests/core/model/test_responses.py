import numpy as np
import pytest
from pytest import approx
from scipy import signal

from core.model.linear import LinearModel
from core.model.noise import drifting_noise
from core.model.responses import driven, sampled, settling_time, step_response
from core.project.responses import Response


def random_response(generator):
    lags = generator.uniform(0.5, 30, 2)
    shape = [{"lag": lags[0]}, {"lag": lags[0], "lag2": lags[1]}, {"lag": lags[0], "lag2": lags[0]}]
    shape += [{"denominator": [15, 3, 1]}, {"lag": 0}]
    keys = shape[generator.integers(len(shape))]
    return Response(
        gain=generator.normal(), delay=generator.uniform(0, 9), integrating=generator.random() < 0.4, **keys
    )


@pytest.mark.parametrize("seed", range(30))
def test_step_responses_match_scipy_and_their_sampled_forms(seed):
    response = random_response(np.random.default_rng(seed))
    denominator = response.denominator or np.polymul([response.lag, 1], [response.lag2, 1])
    denominator = np.trim_zeros(np.polymul(denominator, [1, 0] if response.integrating else [1]), "f")
    times = np.linspace(0, 60, 121)
    expected = signal.step(([response.gain], denominator), T=times)[1]
    assert step_response(response, times + response.delay, 2.0)[1:] == approx(expected[1:], abs=1e-7)

    samples = step_response(response, 2.0 * np.arange(60), 2.0)
    simulated = driven(response, 2.0, np.append(0.0, np.ones(60)))[1:]
    assert (np.cumsum(simulated) if response.integrating else simulated) == approx(samples, abs=1e-8)

    noise = drifting_noise([1.0], [0.5], [0.0])
    model = LinearModel(["y"], ["u"], [], {("y", "u"): response}, 2.0, np.array([response.integrating]), (), noise)
    plant = model.state_space(np.ones(2))
    assert signal.dlsim((plant.A, plant.B, plant.C, [[0]], 1), np.ones(60))[1][:, 0] == approx(samples, abs=1e-8)


def test_a_fractional_dead_time_is_not_rounded():
    form, a = sampled(Response(gain=3.8, lag=14.9, delay=8.1), 1.0), np.exp(-1 / 14.9)
    assert form.wait == 8 and form.b == approx([3.8 * (1 - a**0.9), 3.8 * (a**0.9 - a)])


def test_tabulated_steps_keep_their_dead_time_and_their_ramp():
    table = Response(steps=[0, 0, 1, 3, 4, 4], step_interval=1.0)
    assert driven(table, 1.0, np.append(0.0, np.ones(9)))[1:] == approx([0, 0, 0, 1, 3, 4, 4, 4, 4])
    assert sampled(table, 1.0).wait == 2
    ramp = Response(steps=[0, 1, 3], step_interval=2.0, integrating=True)
    assert np.cumsum(driven(ramp, 1.0, np.append(0.0, np.ones(10))))[1:] == approx([0, 0, 0, 0.5, 1, 2, 3, 4, 5, 6])


def test_a_lag_settles_in_three_time_constants():
    assert settling_time(Response(gain=2, lag=10, delay=4), 1.0) == approx(34, abs=0.3)


@pytest.mark.parametrize(
    "keys", [{"lag": 8, "lead": 20}, {"lag": 8, "lag2": 3, "lead": -5}, {"denominator": (30, 4, 1), "lead": 6}]
)
@pytest.mark.parametrize("integrating", [False, True])
def test_a_lead_matches_scipy(keys, integrating):
    from scipy.signal import step

    denominator = keys.get("denominator") or np.polymul([keys["lag"], 1], [keys.get("lag2", 0), 1])
    system = [2 * keys["lead"], 2], np.polymul(denominator, [1, 0] if integrating else [1])
    expected = step(system, T=0.5 * np.arange(161))[1][1::2]
    response = Response(gain=2, delay=0.5, integrating=integrating, **keys)
    assert step_response(response, np.arange(1.0, 81), 1.0) == approx(expected, abs=1e-6)
    moved = driven(response, 1.0, np.append(0.0, np.ones(81)))[2:]
    assert (np.cumsum(moved) if integrating else moved) == approx(expected, abs=1e-6)
