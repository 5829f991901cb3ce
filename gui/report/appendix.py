"""The engineering behind each study, after a list of contents. What the body has shown is not shown again."""

from core.results.business_case import BusinessCase
from core.results.result import Result
from core.results.stated_basis import limit_table, period_lines, price_table
from gui.report.body import other_study, study_title, sum_of
from gui.report.elements import Blocks, Contents, Element, Heading, Paragraph, bullets
from gui.report.once import Once

TITLE = "Appendix"
_FINGERPRINT = 16  # leading digits of a SHA-256
_GIVES_WAY = (
    "Another study answers this question better, so the advice is taken from that one. Each draws its own ranges, "
    "and their ends differ a little by chance."
)


def appendix(case: BusinessCase, once: Once) -> list[Element]:
    elements: list[Element] = [Heading(TITLE, major=True), Contents()]
    for name, result in case.by_size:
        elements.append(Heading(study_title(name, case), major=True, new_page=False))
        if case.gives_way(result):
            elements.append(Paragraph(_GIVES_WAY, "note"))
        if name not in case.advising_studies:
            elements += other_study(name, case, once)
        if name != case.lead_name:
            elements += _summary(result, once, with_chart=not case.gives_way(result))
        elements += _engineering(name, case, once)
    return [*elements, Heading("To reproduce this report", major=True, new_page=False), _reproduction(case)]


def _summary(result: Result, once: Once, with_chart: bool) -> list[Element]:
    pictures = once.blocks([result.glance, result.chart if with_chart else None])
    return [Blocks(pictures), *bullets("How sure this is", once.lines([result.range_note, *result.caveats]))]


def _engineering(name: str, case: BusinessCase, once: Once) -> list[Element]:
    result = case.results[name]
    gives_way = case.gives_way(result)
    grounds = [price_table(result), *result.model, limit_table(result), None if gives_way else sum_of(name, case)]
    sections = [section for section in result.sections if not (gives_way and section.is_sheet)]
    elements = bullets("Findings", once.lines(result.findings))
    elements += _titled("What if", Blocks(result.what_ifs))
    elements += bullets("Assumptions", once.lines([*period_lines(result), *result.assumptions]))
    elements += _titled("Basis", Blocks([] if result.is_a_model else once.blocks(grounds)))
    for section in sections:
        elements += _titled(section.title, Blocks(once.blocks(section.blocks)))
    if method := " ".join(once.lines(_sentences(result.method))):
        elements += [Heading("Method"), Paragraph(method, "small")]
    return elements


def _titled(title: str, content: Blocks) -> list[Element]:
    return [Heading(title), content] if content.blocks else []


def _sentences(text: str) -> list[str]:
    return [f"{sentence.removesuffix('.')}." for sentence in text.split(". ") if sentence]


def _reproduction(case: BusinessCase) -> Paragraph:
    lines = []
    for name, result in case.results.items():
        origin = result.origin
        seed = f", random seed {origin.seed}" if origin.seed is not None else ""
        data = f" Data fingerprint {origin.data_fingerprint[:_FINGERPRINT]}." if origin.data_fingerprint else ""
        lines.append(
            f"To reproduce {name}: run on {origin.finished} with Loopworth {origin.version}{seed}.{data} "
            f"Fingerprint of all inputs {origin.inputs_fingerprint[:_FINGERPRINT]}."
        )
    lines.append("The saved project holds the description, the data and these results; 'loopworth run' repeats them.")
    return Paragraph("\n".join(lines), "note")
