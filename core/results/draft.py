"""What a study hands over: its ledger, its sentences and its evidence, before they are judged and worded."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from core.results.blocks import BarChart, Block, Chart, Section, Table
from core.results.change import Change
from core.results.ledger import Ledger
from core.results.records import Basis, ChoiceKey, LeftOut
from core.results.sums import DearestLimit, Sum
from core.results.verdict import Doubt
from core.sentences import Amount, Prose


@dataclass(frozen=True)
class Claim:
    """The headline for a figure `above` zero, `below` zero, and one that cannot be told from zero (`nothing`).

    The first two hold the ledger's headline amount. `part`, `whole` and `otherwise` each hold one other amount:

    - a `part` of the figure, or the `whole` that it is part of, is only said where it really is one;
    - `otherwise` is an amount that stands although it is no part of the figure, since gains elsewhere hide it.

    The `remark` holds no money, and only follows a figure that is not zero. The `closing` is always said.
    So is the `opening`, which holds a gain that is apart from the figure.
    A study that could have had a figure, and has none, gives an empty claim and a doubt that withholds it.
    """

    above: Prose = ""
    below: Prose = ""
    nothing: Prose = ""
    part: Prose = ""
    whole: Prose = ""
    otherwise: Prose = ""
    remark: Prose = ""
    closing: Prose = ""
    opening: Prose = ""


@dataclass(frozen=True)
class Advice:
    """Something to do, with what it `adds` to the advice before it. The other fields are those of `Action`."""

    text: Prose
    adds: Amount | None = None
    since: float | str | None = None
    title: Prose = ""
    changes: Sequence[Change] = ()
    choice: ChoiceKey = "project"
    is_next_step: bool = False
    beyond_the_data: bool = False


@dataclass(frozen=True)
class Option:
    """One thing that the site can do. It `earns` so much over today, and `adds` to the cheaper options."""

    key: ChoiceKey
    title: str
    earns: Amount
    adds: Amount


@dataclass(frozen=True)
class StepDraft:
    """The move to make now. It is judged on its own `doubts`, so it can stand where the whole prize is withheld."""

    set_points: dict[str, float]
    gain: Amount
    doubts: Sequence[Doubt]
    advice: Advice
    sheet: Sequence[Block]
    sum: Sum


@dataclass(frozen=True, kw_only=True)
class Draft:
    """The fields that `Result` has too mean what they do there.

    A study with money gives a `Claim` as its headline, and one without gives the sentence itself.
    A figure that is `measured` comes from plant data, and is only firm with a range. `moves` say how far the
    mean of each output and input would go to earn the figure, in its own unit, where the study knows.
    """

    kind: str
    money_label: str
    ledger: Ledger
    headline: Claim | Prose
    doubts: Sequence[Doubt] = ()
    measured: bool = False
    basis: Basis | None = None
    choices: Sequence[Option] = ()
    next_step: StepDraft | None = None
    range_note: str = ""
    actions_basis: str = ""
    actions: Sequence[Advice] = ()
    highlights: Sequence[Prose] = ()
    glance: Table | None = None
    findings: Sequence[Prose] = ()
    warnings: Sequence[Prose] = ()
    caveats: Sequence[Prose] = ()
    assumptions: Sequence[Prose] = ()
    method: str = ""
    chart: Chart | BarChart | None = None
    sections: Sequence[Section] = ()
    traces: Sequence[Table] = ()
    figures: dict[str, Any] = field(default_factory=dict)
    moves: dict[str, float] = field(default_factory=dict)
    left_out: Sequence[LeftOut] = ()
    sums: Sequence[Sum] = ()
    dearest_limit: DearestLimit | None = None
    model: Sequence[Block] = ()

    @property
    def is_withheld(self) -> bool:
        return any(doubt.verdict == "withheld" for doubt in self.doubts)
