"""When the unit was shut down: a tag reads zero while enough others are far from normal, or stand still.

One tag at zero proves nothing, since its instrument may be dead. So the tags vote, at each sample. The tags
that have a role decide: what they do not notice is no shutdown of their unit.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask, lasting, mask_of, runs
from core.data import symptoms
from core.data.blemishes import Blemish
from core.sentences import Mention, mentions, say

Signal = Callable[[str], Floats]

# Chosen: a tag's normal range lies between these quantiles of the time in which no tag reads zero.
_NORMAL_QUANTILES = (0.05, 0.95)
# Chosen: far from normal is beyond that range by this share of its width, or for a constant tag, of its size.
_FAR_SHARE_OF_RANGE = 0.5
_FAR_SHARE_OF_SIZE = 1e-3
# Chosen: a vote needs one tag in three, so that a large plant is not declared stopped by one small part.
_ONE_TAG_IN = 3
# Chosen: and it needs this many abnormal tags to show a shutdown, or this many running ones to disprove it.
_FEWEST_ABNORMAL = 2
_FEWEST_RUNNING = 3
# Chosen: anything shorter is a glitch of the historian.
_SHORTEST_SHUTDOWN = 3
# Chosen: a shutdown begins before the tags are far from normal, by a tenth of its length and at most ten samples.
_LENGTH_PER_LEAD = 10
_LONGEST_LEAD = 10
# Chosen: more tags and rows than these would take longer, and show a shutdown no better.
_MOST_WITNESSES = 40
_MOST_ROLES_COMPARED = 20
_MOST_ROWS_COMPARED = 5000
_TAGS_NAMED = 3


@dataclass(frozen=True)
class Voters:
    """The `roles` decide, and at least `fewest` of them must show a shutdown. `witnesses` can only support them.

    Among the roles, `inputs` are not measured, and the `trusted` ones make a suspect of any time at which they read
    zero. The other tags do so only if the roles are upset while they read zero.
    """

    roles: Sequence[str]
    trusted: Collection[str] = ()
    inputs: Collection[str] = ()
    witnesses: Sequence[str] = ()
    fewest: int = 1

    def enough_of(self, roles: int) -> float:
        return max(min(self.fewest, roles), roles / _ONE_TAG_IN)


def shutdowns(signal: Signal, voters: Voters) -> Iterator[Blemish]:
    """The shutdowns, and the trusted readings that were zero although the unit ran."""
    at_zero = _telling_zeros(signal, voters)
    if not at_zero:
        return
    zero_tags = np.sum(list(at_zero.values()), axis=0)
    suspect = zero_tags > 0
    tags = list(dict.fromkeys([*voters.roles, *at_zero, *_spread_over(voters.witnesses, _MOST_WITNESSES)]))

    abnormal_tags = np.zeros(len(suspect), dtype=int)
    abnormal_roles = np.zeros(len(suspect), dtype=int)
    running_tags = np.zeros(len(suspect), dtype=int)  # among those that can read zero
    unsettled = np.zeros(len(suspect), dtype=bool)
    for tag in tags:
        values = signal(tag)
        abnormal = _abnormal(values, suspect, tag in voters.inputs)
        if abnormal is None:
            continue
        abnormal_tags += abnormal
        if tag in voters.roles:
            abnormal_roles += abnormal
        if tag in at_zero:
            running_tags += ~(at_zero[tag] | abnormal | np.isnan(values))
        if tag in voters.roles or tag in at_zero:
            unsettled |= abnormal

    quorum = max(min(_FEWEST_ABNORMAL, len(tags)), len(tags) / _ONE_TAG_IN)
    roles_agree = abnormal_roles >= voters.enough_of(len(voters.roles))
    looks_stopped = (zero_tags >= voters.fewest) & (abnormal_tags >= quorum) & roles_agree
    # One dead analyser zeroes many tags, while the fuel and the feed, which a shutdown stops, carry on.
    carries_on = suspect & (running_tags >= max(_FEWEST_RUNNING, len(at_zero) / _ONE_TAG_IN))
    for tag, rows in at_zero.items():
        if tag in voters.trusted and tag not in voters.inputs:
            dead = mask_of(_runs_touching(rows, looks_stopped & carries_on), len(suspect))
            reason = say(Mention(tag), " read zero while the unit ran")
            yield Blemish.at(dead & carries_on, "frozen", (tag,), reason)

    stopped = lasting(looks_stopped & ~carries_on, _SHORTEST_SHUTDOWN)
    idle_tags = tuple(tag for tag, rows in at_zero.items() if (rows & stopped).any())
    reason = say("The unit was shut down: ", mentions(idle_tags, _TAGS_NAMED), " read zero")
    yield Blemish.at(_whole_shutdowns(stopped, unsettled & ~carries_on), "shutdown", idle_tags, reason)


def _spread_over(tags: Sequence[str], most: int) -> Sequence[str]:
    """So many from all over the list, since an export lists one unit after another."""
    return tags[:: len(tags) // (most + 1) + 1]


def _telling_zeros(signal: Signal, voters: Voters) -> dict[str, Mask]:
    """Where each tag reads zero, but for those such as a spare pump's, whose stopping the roles do not notice."""
    telling = {}
    roles: list[Floats] = []
    for tag in dict.fromkeys([*voters.roles, *voters.witnesses]):
        rows = _at_zero(signal(tag), tag in voters.inputs)
        if not rows.any():
            continue
        if tag not in voters.trusted:
            stride = len(rows) // _MOST_ROWS_COMPARED + 1
            roles = roles or [signal(role)[::stride] for role in _spread_over(voters.roles, _MOST_ROLES_COMPARED)]
            if sum(_is_upset(values, rows[::stride]) for values in roles) < voters.enough_of(len(roles)):
                continue
        telling[tag] = rows
    return telling


def _is_upset(values: Floats, rows: Mask) -> bool:
    """Whether a reading is abnormal in most of these rows."""
    abnormal = _abnormal(values, rows | _at_zero(values, is_input=False), is_input=False)
    known = rows & ~np.isnan(values)
    return abnormal is not None and 2 * abnormal[known].sum() > known.sum()


def _at_zero(values: Floats, is_input: bool) -> Mask:
    """An input that is only ever stepped may well be stepped to zero."""

    def idle_input(good: Floats) -> Mask:
        return symptoms.idle(good) & (symptoms.moves_freely(good) and not symptoms.is_stepped(good))

    return symptoms.across_gaps(idle_input if is_input else symptoms.idle, values)


def _abnormal(values: Floats, suspect: Mask, is_input: bool) -> Mask | None:
    """Where a tag is far from normal, or a reading stands still in `suspect` rows. None if its normal is unknown."""
    normal = values[~suspect & ~np.isnan(values)]
    if len(normal) < symptoms.LEAST_SAMPLES:
        return None
    low, high = np.quantile(normal, _NORMAL_QUANTILES)
    margin = max(_FAR_SHARE_OF_RANGE * (high - low), _FAR_SHARE_OF_SIZE * abs(high))
    far: Mask = np.maximum(low - values, values - high) > margin
    if is_input:
        return far
    return far | (suspect & symptoms.across_gaps(symptoms.still, values))


def _runs_touching(rows: Mask, marked: Mask) -> Indices:
    """The runs of `rows` that hold a marked row."""
    spans = runs(rows)
    return spans[[bool(marked[start:stop].any()) for start, stop in spans]]


def _whole_shutdowns(stopped: Mask, unsettled: Mask) -> Mask:
    """Each lasts for as long as any tag is unsettled, and begins a little before."""
    spans = _runs_touching(stopped | unsettled, stopped)
    lengths = spans[:, 1] - spans[:, 0]
    spans[:, 0] -= np.minimum(lengths // _LENGTH_PER_LEAD, _LONGEST_LEAD)
    return mask_of(spans, len(stopped))
