"""The curves that a test showed, in words and as pictures."""

from collections.abc import Iterator

from core.benefit.curves import Curve
from core.benefit.outlook import Outlook
from core.economics.operating_point import OperatingPoint
from core.model.transform import Straight, Transform
from core.project.description import Project
from core.ranges import GAUSSIAN_FACTOR
from core.results.blocks import Block, Chart, Section, Series, Text, with_unit
from core.results.formatting import number
from core.results.ledger import Ledger
from core.sentences import Mention, Prose, Sentence, mentions, passage, say

_MOST_TOLD = 6
# Chosen: a smaller share of the whole prize is lost in its rounding.
_WORTH_TELLING = 0.05
_NOTE = (
    "The points are averages, with disturbances, transients and the other moves taken out. The band is the 90 % range."
)
_NOTE_ON_SWINGS = "Where upsets move a variable more, the inputs do too. Sensor noise hides a part of the difference."


def curve_sentence(outlook: Outlook, curve: Curve) -> Sentence:
    names = outlook.program.names
    handle = Mention(names[curve.handle])
    if curve.variable is None:
        return say("The profit has a peak within the tested range of ", handle, ".")
    variable = Mention(names[curve.variable])
    low = number(curve.at_low, 2)
    high = number(curve.at_high, 2)
    if curve.kind == "peak":
        return say(variable, " has a peak within the tested range of ", handle, ".")
    if curve.kind == "gain":
        weaker, stronger = sorted((curve.at_low, curve.at_high))
        end = "high" if curve.at_high > curve.at_low else "low"
        test = say("its test") if curve.variable == curve.handle else say("the test of ", handle)
        opening = f" is curved: it responds about {number(stronger / weaker, 2)} times as strongly at the {end} end of "
        return say(variable, opening, test, " as at the other end.")
    if curve.kind == "spread":
        change = f": it is {low} at the low end of "
        return say("The spread of ", variable, " grows with its mean", change, handle, f" and {high} at the high end.")
    change = f" is curved: its slope is {low} at the low end of the test and {high} at the high end."
    return say("The response of ", variable, " to ", handle, change)


def log_proposal(project: Project, outlook: Outlook) -> Iterator[Prose]:
    names = outlook.program.names
    asking = [names[curve.log_for] for curve in outlook.curves if curve.log_for is not None]
    if untransformed := [name for name in dict.fromkeys(asking) if not project.limited[name].transform]:
        yield passage(
            say("Give ", mentions(untransformed), " the transform 'log' on the Variables page."),
            "The data bends as an impurity does, and a logarithm would follow that better than a straight line.",
        )


def curve_findings(outlook: Outlook) -> list[Prose]:
    return [curve_sentence(outlook, curve) for curve in outlook.curves[:_MOST_TOLD]]


def straight_prize(ledger: Ledger, prize: OperatingPoint | None) -> Iterator[Prose]:
    """Whoever checks the figure against the model's gains will find this one."""
    if prize and abs(prize.curves) > _WORTH_TELLING * abs(prize.gain) and prize.gain > prize.curves:
        straight = ledger.enter("on a straight line", prize.gain - prize.curves)
        yield say("The figures follow these curves. On a straight line the whole prize would be ", straight, ".")


def curve_sections(project: Project, outlook: Outlook) -> list[Section]:
    if not outlook.curves:
        return []
    text = passage(*curve_findings(outlook), "The next step and the whole prize both allow for this.")
    blocks: list[Block] = [Text(text=text)]
    blocks += [_chart(project, outlook, curve) for curve in outlook.curves[:_MOST_TOLD] if curve.picture]
    return [Section(title="Curves", blocks=blocks)]


def _chart(project: Project, outlook: Outlook, curve: Curve) -> Chart:
    picture = curve.picture
    assert picture is not None
    program = outlook.program
    handle = program.names[curve.handle]
    scale: Transform = Straight()
    if curve.variable is None:
        name = "Profit"
        y_label = with_unit(name, f"{project.economics.currency}/h")
    elif curve.kind == "gain":
        name = f"Swings of {program.names[curve.variable]}"
        y_label = "Short-term changes (times the usual)"
    else:
        name = program.names[curve.variable]
        y_label = with_unit(name, project.limited[name].unit)
        scale = program.transforms[curve.variable]
    grid = program.transforms[curve.handle].back(picture.grid)
    levels = program.transforms[curve.handle].back(picture.levels)
    low = scale.back(picture.curve - GAUSSIAN_FACTOR * picture.errors)
    high = scale.back(picture.curve + GAUSSIAN_FACTOR * picture.errors)
    return Chart(
        title=f"{name} against {handle}",
        x_label=with_unit(handle, project.limited[handle].unit),
        y_label=y_label,
        series=[
            Series(name="", x=grid, y=high, base=low, style="band", shade=0),
            Series(name="Curve", x=grid, y=scale.back(picture.curve), shade=0),
            Series(name="Straight plant", x=grid, y=scale.back(picture.straight), style="dashed", shade=7),
            Series(name="Measured", x=levels, y=scale.back(picture.measured), style="points", shade=1),
        ],
        small=True,
        is_money=curve.variable is None,
        note=_NOTE_ON_SWINGS if curve.kind == "gain" else _NOTE,
    )
