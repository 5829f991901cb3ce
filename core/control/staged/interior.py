"""Finding which bounds hold, by Mehrotra's interior-point method on the same banded equations.

Newton's method changes all its held bounds at once, which is quick but can cycle. This costs a few times more and
does not cycle. It only proposes plans: `newton` still has to prove them solved.
"""

import numpy as np

from core.arrays import Floats
from core.control.staged.kkt import Kkt
from core.control.staged.problem import Plans, Setting, Stages

_STEPS = 35
_CLOSE_ENOUGH = 1e-9


def interior_point(stages: Stages, setting: Setting, starts: Floats, guesses: Plans) -> Plans:
    """Plans near the optimum with their held bounds marked; NaN for a run that did not get there."""
    # One entry for each finite bound: where it is in the flattened plan, and +1 if it is a low one.
    limits = np.array([setting.low.ravel(), setting.high.ravel()])
    side, places = np.nonzero(np.isfinite(limits) & ~setting.fixed.ravel())
    sign, bound, give = 1.0 - 2 * side, limits[side, places], setting.give.ravel()[places]
    found = Plans(np.full_like(guesses.values, np.nan), np.tile(setting.fixed.view(np.int8), (len(starts), 1, 1)))
    if not len(places):
        return found
    runs, values = np.arange(len(starts)), guesses.values.copy()
    slacks = np.maximum(sign * (_flat(values)[:, places] - bound), 0.03)
    pulls, expected = 0.03 / slacks, np.full(len(starts), -1.0)
    entries = np.empty((*values.shape[:2], len(stages.hessian[1])))

    def spread_out(per_bound: Floats) -> Floats:
        summed = np.zeros((len(per_bound), setting.low.size))
        for one_side in (side == 0, side == 1):
            summed[:, places[one_side]] += per_bound[:, one_side]
        return summed.reshape(-1, *setting.low.shape)

    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            windows = stages.windows(starts[runs], values)
            residuals = stages.residuals(windows, setting) - spread_out(sign * pulls)
            errors = np.where(setting.fixed, values - setting.low + setting.give * residuals, residuals)
            misfit = sign * (_flat(values)[:, places] - bound) + give * pulls - slacks
            gap = (slacks * pulls).mean(axis=1)
            size = np.maximum(np.abs(_flat(errors)).max(axis=1), np.abs(misfit).max(axis=1))
            done = (gap < _CLOSE_ENOUGH) & (size < 1e-5)
            found.values[runs[done]] = values[done]
            found.sides[runs[done]] -= spread_out(sign * (pulls > slacks))[done].astype(np.int8)
            going = ~done & (size < 1e9) & (pulls.max(axis=1) < 1e9)
            if not going.any():
                break
            runs, values, windows, errors = (part[going] for part in (runs, values, windows, errors))
            slacks, pulls, misfit, gap, size = (part[going] for part in (slacks, pulls, misfit, gap, size))
            # The second derivatives are kept for as long as steps do about what they promise.
            entries, stale = entries[going], size > expected[going]
            entries[stale] = stages.curvatures(windows[stale], setting)
            room = slacks + give * pulls
            kkt = Kkt(stages, entries, found.sides[: len(runs)] * setting.fixed, setting, spread_out(pulls / room))
            wanted = -slacks * pulls
            for corrected in (False, True):
                push = (wanted - pulls * misfit) / room
                step = kkt.solve(spread_out(sign * push) - errors)
                inward = sign * _flat(step)[:, places]
                pull_step = push - pulls * inward / room
                slack_step = inward + give * pull_step + misfit
                steepest = np.maximum(-slack_step / slacks, -pull_step / pulls).max(axis=1, keepdims=True)
                length = 1 / np.maximum(steepest / (0.99 if corrected else 1.0), 1.0)
                if not corrected:
                    reached = ((slacks + length * slack_step) * (pulls + length * pull_step)).mean(axis=1)
                    centre = np.maximum(gap * (reached / gap) ** 3, _CLOSE_ENOUGH / 10)
                    wanted = wanted + centre[:, None] - length * slack_step * pull_step
            values, expected = values + length[:, :, None] * step, np.maximum(size * (1 - 0.7 * length[:, 0]), 1e-6)
            slacks, pulls = slacks + length * slack_step, pulls + length * pull_step
    return found


def _flat(plans: Floats) -> Floats:
    return plans.reshape(len(plans), -1)
