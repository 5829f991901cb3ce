"""Reads a finished report as a finance manager would, and redoes its sums from the printed figures alone.

It uses nothing of the product. A printed figure stands for any value that rounds to it.
"""

import logging
import re
from collections import Counter
from dataclasses import dataclass, field

from pypdf import PdfReader

from tests.support.commands import LIGATURES, text_on

NUMBER = r"-?\d[\d,]*(?:\.\d+)?"
MONEY = r"-?[$€£]\d[\d,]*(?:\.\d+)?"
PAYBACK = r"never|under a month|[\d.,]+ (?:years|months?)"
JARGON = r"\d[eE][-+]\d|Degra\b|p[CM]Vac|[Cc]one test|\bLQG\b|\bKKT\b|Riccati"
MOST_BODY_PAGES = 7


def value(text):
    return float(re.sub(r"[^\d.-]", "", text))


def last_unit(text):
    """What the last digit that counts is worth. Zeros at the end of a whole number may all be rounding."""
    whole, _, decimals = re.sub(r"[^\d.]", "", text).partition(".")
    if decimals:
        return 10.0 ** -len(decimals.removesuffix("0") if re.fullmatch(MONEY, text) else decimals)
    return 10.0 ** (len(whole) - len(whole.rstrip("0"))) if int(whole) else 1.0


def assert_rounds_to(exact, printed, slack=0.0):
    assert abs(exact - value(printed)) <= 0.5001 * last_unit(printed) + slack, f"{exact:g} is printed as {printed}"


def assert_payback(printed, cost, gain):
    if gain <= 0 or printed == "never":
        assert gain <= 0 and printed == "never", f"{cost} over {gain} is printed as {printed}"
    elif printed == "under a month":
        assert 12 * cost / gain < 1
    else:
        figure, unit = printed.split()
        assert_rounds_to(cost / gain * (1 if unit == "years" else 12), figure)


def present_value(gain, cost, years, percent):
    return sum(gain / (1 + percent / 100) ** year for year in range(1, years + 1)) - cost


@dataclass
class PrintedSum:
    hourly: str
    yearly: str
    lines: list = field(default_factory=list)


class Reader:
    """`done` counts the sums that were redone, by kind, so that a test can tell that the report had them."""

    def __init__(self, path):
        logging.getLogger("pypdf").setLevel(logging.ERROR)  # it remarks on each chart's upright label
        pages = [text_on(page, "layout") for page in PdfReader(path).pages]
        self.pages = [[_cells(line) for line in page.splitlines() if line.strip()] for page in pages]
        self.appendix = next(index for index, rows in enumerate(self.pages) if rows[0] == ["Appendix"])
        self.body_rows = [row for rows in self.pages[: self.appendix] for row in rows[:-1]]
        self.first = _prose(self.pages[0])
        self.body = _prose(self.body_rows)
        self.whole = _prose(row for rows in self.pages for row in rows[:-1])
        self.done = Counter()
        self.sums = self._sums()

    def check(self):
        self._check_form()
        self._check_contents()
        self._check_sums()
        self._check_first_page()
        self._check_choices()
        self._check_decisions()
        self._check_project()
        self._check_remarks()
        return self.done

    def _check_form(self):
        assert self.appendix <= MOST_BODY_PAGES
        assert "Approved by" in self.first
        not_typed = [row for row in self.body_rows if not re.search(r"[*/(^]", " ".join(row[:2]).replace("(A ", ""))]
        assert re.findall(rf".{{0,40}}(?:{JARGON})", f"{self.first} {_prose(not_typed)}") == []
        remarks = [row[1] for rows in self.pages for row in rows if row[0] == "•" and row[-1].endswith(".")]
        assert [remark for remark, times in Counter(remarks).items() if times > 1] == []

    def _check_contents(self):
        entries = re.findall(r"([A-Z][^.]*?) ?(?:\. ?){3,} ?(\d+)", _prose(self.pages[self.appendix][1:]))
        assert entries
        for title, page in entries:
            assert any(row[0].startswith(title.rstrip("… ")) for row in self.pages[int(page) - 1]), (title, page)

    def _sums(self):
        """A bold line has money an hour and a year. Those under it have money an hour, or two levels alone."""
        sums = []
        is_in_table = False
        for row in self.body_rows:
            figures = [cell for cell in row[1:] if re.fullmatch(rf"{NUMBER}|1/{NUMBER}", cell)]
            if row[0] == "What" and "Times" in row:
                is_in_table = True
            elif re.match(r"A (variable's|part of|cost over|bold line)", row[0]):
                is_in_table = False
            elif is_in_table and len(row) == 3 and len(figures) == 1:
                sums.append(PrintedSum(*row[1:]))
            elif is_in_table and figures and not row[0].startswith("with "):
                sums[-1].lines.append((row[0], figures))
        return sums

    def _check_sums(self):
        for whole in self.sums:
            for label, figures in whole.lines:
                self._check_line(label, figures)
            assert_rounds_to(sum(value(figures[-1]) for _, figures in whole.lines), whole.hourly)
            slack = len(whole.lines) * min(last_unit(whole.hourly), 1.0)
            if whole.yearly.endswith("%"):
                ideal = re.search(rf"Its share is of [^,]+, ({NUMBER}) an hour", self.body)[1]
                assert_rounds_to(
                    100 * value(whole.hourly) / value(ideal), whole.yearly[:-2], 100 * slack / value(ideal)
                )
            elif not whole.yearly.startswith("under"):
                hours = value(re.search(rf"A year has ({NUMBER}) operating hours", self.body)[1])
                assert_rounds_to(value(whole.hourly) * hours, whole.yearly, slack * hours)
            self.done["sum"] += 1

    def _check_line(self, label, figures):
        if len(figures) == 5:
            start, end, change, price, hourly = figures
            assert_rounds_to(value(end) - value(start), change)
            assert_rounds_to(value(change) * value(price), hourly)
            prices = [row[1:] for row in self._rows_under("The prices") if row[0] == label.partition(" (")[0]]
            self.done["price"] += any(price in row for row in prices)
            self.done["line"] += 1
        elif len(figures) == 3:
            cost, hours, hourly = figures
            assert_rounds_to(value(cost) / value(hours[2:]), hourly, 1e-3 * abs(value(hourly)))
            self.done["line"] += 1

    def _rows_under(self, title):
        """Those of a table, up to its note."""
        rows = []
        if [title] in self.body_rows:
            for row in self.body_rows[self.body_rows.index([title]) + 1 :]:
                if len(row) == 1 and len(row[0]) > 60:
                    break
                rows.append(row)
        return rows

    def worths(self):
        """Of the lead study's actions on the first page, in order."""
        actions = (row for row in self.pages[0] if re.match(r"\d\. ", row[0]) and len(row) > 1)
        return [row[1] for row in actions if re.fullmatch(MONEY, row[1])]

    def _check_first_page(self):
        """Each of its amounts is a line of the sum, or the way from one line to another."""
        yearly = [0.0, *(value(whole.yearly) for whole in self.sums if re.fullmatch(MONEY, whole.yearly))]
        ways = [later - earlier for earlier in yearly for later in yearly]
        if "can act on" in self.first and self.worths():
            hours = value(re.search(rf"A year has ({NUMBER})", self.body)[1])
            lines = [value(figures[-1]) * hours for whole in self.sums for _, figures in whole.lines]
            for worth in self.worths():
                assert min(abs(value(worth) - line) for line in lines) <= last_unit(worth), worth
                self.done["action"] += 1
            return
        headline = re.findall(rf"(?:earn|earns|worth|that,|give|likely|back|at) about ({MONEY}) a year", self.first)
        for amount in [*self.worths(), *headline]:
            assert any(abs(abs(value(amount)) - abs(way)) < 1e-9 * abs(way) + 1e-12 for way in ways), (amount, yearly)
            self.done["action"] += 1

    def _check_choices(self):
        """What a choice earns is what it adds to a cheaper one."""
        if "Adds by itself" not in self.body:
            return
        earlier = [0.0]
        for row in self._rows_under("The choices"):
            adds = re.match(MONEY, row[2]) if len(row) > 2 and re.fullmatch(MONEY, row[1]) else None
            if adds:
                assert any(abs(value(row[1]) - value(adds[0]) - base) < 1e-6 for base in earlier), row
                self.done["choice"] += 1
            if len(row) > 1 and re.fullmatch(MONEY, row[1]):
                earlier.append(value(row[1]))

    def _check_decisions(self):
        pattern = (
            rf"(“[^”]+”) adds (?:({MONEY}) a year|nothing) and costs ({MONEY})\. Payback: ({PAYBACK})(?: \([^)]*\))?\. "
            rf"Net present value over (\d+) years? at ({NUMBER}) %: ({MONEY})\."
        )
        for title, gain, cost, payback, years, percent, worth in re.findall(pattern, self.first):
            gain = gain or "0"
            assert_payback(payback, value(cost), value(gain))
            exact = present_value(value(gain), value(cost), int(years), value(percent))
            assert_rounds_to(exact, worth)
            verb = re.search(rf"{title}[^.]*? (pays?|do|does) ", self.first)[1]
            assert verb.startswith("pay") == (exact > 0)
            if needed := re.search(rf"{title} just pays if it adds ({MONEY}) a year", self.body):
                assert_rounds_to(value(cost) / present_value(1, 0, int(years), value(percent)), needed[1])
            self.done["payback"] += 1

    def _check_project(self):
        """The boxes of a study without choices. A rough one has its most likely figures in their last line."""
        terms = re.search(rf"Payback of ({MONEY}) Net present value, (\d+) years? at ({NUMBER}) %", self.first)
        if terms is None:
            return
        cost, years, percent = value(terms[1]), int(terms[2]), value(terms[3])
        boxes = self.first[terms.end() :]
        figures = rf"({MONEY}) a year ({PAYBACK}) ({MONEY})"
        hedge = "(?:most likely about|Roughly) "
        found = re.match(f" {figures}", boxes) or re.search(
            rf"(?:({MONEY}) a year )?{hedge}({PAYBACK}) {hedge}({MONEY})", boxes
        )
        counted = re.search(rf"Payback counts only the ({MONEY}) a year", self.first)
        if gain := counted[1] if counted else found[1]:
            assert_payback(found[2], cost, value(gain))
            assert_rounds_to(present_value(value(gain), cost, years, percent), found[3])
            self.done["payback"] += 1

    def _check_remarks(self):
        ranges = re.findall(rf"({MONEY}) to ({MONEY})", "|".join(cell for row in self.body_rows for cell in row))
        assert all(value(low) <= value(high) for low, high in ranges)
        for ceiling in re.findall(rf"which cannot be bought, would earn ({MONEY})", self.body):
            gains = re.findall(rf"(?:range|Firm:|Rough:) {MONEY} to ({MONEY})", self.first)
            assert all(value(high) <= value(ceiling) + last_unit(high) for high in gains)
        for daily, yearly in re.findall(rf"({MONEY}) a day(?:, which would be ({MONEY}) a year)?", self.body):
            if yearly:
                days = value(re.search(rf"A year has ({NUMBER})", self.body)[1]) / 24
                assert_rounds_to(value(daily) * days, yearly, last_unit(daily) * days / 2)
                self.done["day"] += 1
        assert not re.search(rf"{MONEY} a day", self.first) or "the loss" in self.first


def _cells(line):
    return [" ".join(cell.split()) for cell in re.split(r" {2,}", line.translate(LIGATURES).strip())]


def _prose(rows):
    return " ".join(cell for row in rows for cell in row)
