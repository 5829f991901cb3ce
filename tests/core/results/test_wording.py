"""Amounts and mentions stay values until the result is worded."""

import pytest

from core.results.blocks import Section, Text
from core.results.draft import Advice, Claim, Draft
from core.results.finishing import finished
from core.results.ledger import HEADLINE, Ledger, loses_or_gains
from core.results.records import Origin
from core.results.verdict import Doubt
from core.results.wording import Wording
from core.sentences import Mention, RangeOf, mentions, passage, say


def test_a_tag_is_described_once_and_only_where_it_is_mentioned():
    descriptions = {"TI-1": "Top temperature", "TI-12": r"Tray \1", "reflux": "Reflux flow"}
    follows = " follows "
    sentence = say(Mention("TI-12"), follows, Mention("TI-1"), ", and ", Mention("TI-1"), follows, Mention("reflux"))
    assert Wording(Ledger("$", 8000), descriptions).text(say(sentence, ", not TI-1.SP.")) == (
        r"TI-12 (Tray \1) follows TI-1 (Top temperature), and TI-1 follows reflux, not TI-1.SP."
    )


def test_an_amount_is_worded_in_its_period_and_no_finer_than_its_range():
    ledger = Ledger("$", 8000)
    exact = ledger.enter("exact", 12.5)
    doubtful = ledger.enter("doubtful", 12.34, (7.5, 17.5))
    text = Wording(ledger, {}).text
    assert text(say(exact)) == "$100,000 a year"
    assert text(say(exact.per("day"))) == "$300 a day"
    assert text(say(doubtful)) == "$100,000 a year"
    assert text(say(RangeOf(doubtful))) == "$60,000 to $140,000 a year"


def test_a_name_in_the_ledger_stands_for_one_amount():
    ledger = Ledger("$", 8000)
    assert ledger.enter("gain", 1.0) is ledger.enter("gain", 1.0)
    with pytest.raises(ValueError, match="another amount for 'gain'"):
        ledger.enter("gain", 2.0)


def test_a_part_is_never_larger_than_its_whole_nor_a_loss_negative():
    ledger = Ledger("$", 1.0)
    text = Wording(ledger, {}).text
    small = ledger.enter("small", 41_300)
    large = ledger.enter("large", 57_500)
    assert text(loses_or_gains(ledger.enter("loss", -15.8))) == "gains $15.80 a year"
    assert "of which" not in text(ledger.of_which(small, large, "the back-off"))
    assert text(ledger.of_which(large, small, "the back-off")) == ", of which $41,300 a year is the back-off"


def test_money_cannot_slip_into_a_string():
    with pytest.raises(TypeError):
        str(say("It earns ", Ledger("$", 1.0).enter("gain", 1.0)))
    assert str(mentions("abcd", most=2)) == "a, b and 2 more"


def test_withholding_drops_amounts_and_keeps_text_that_only_looks_like_money():
    ledger = Ledger("$", 8000)
    gain = say("It earns ", ledger.enter(HEADLINE, 5.0), ".")
    named_like_money = say(Mention("$5 a year"), " is on its stop.")
    draft = Draft(
        kind="benchmark",
        money_label="Gain",
        ledger=ledger,
        headline=Claim(above=gain),
        doubts=[Doubt("unconfirmed_model", "A sign is unknown.", ["Test it."])],
        actions=[Advice("Move it.", ledger[HEADLINE])],
        findings=[gain, named_like_money],
        sections=[Section(title="Money", blocks=[Text(text=passage(gain, named_like_money))])],
    )
    result = finished(draft, Origin(), {})
    assert result.verdict == "withheld" and result.money_per_hour is None and not result.ledger
    assert result.findings == ["$5 a year is on its stop."]
    assert result.sections[0].blocks[0].text == "$5 a year is on its stop."
    assert [action.text for action in result.actions] == ["Test it."]
