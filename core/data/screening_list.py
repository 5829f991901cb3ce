"""What screening finds in the whole record, as lines that the engineer can put back one by one."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.data.screening import FAULTS, Blemish, Screening, witnesses_among
from core.project.data_source import PutBack
from core.project.description import Project
from core.results.formatting import count

_MOST_LINES_OF_A_KIND = 5


@dataclass(frozen=True)
class Entry:
    """`spans` are first and last positions. `wish` puts it back, and `wishes` are those that already do.

    A `fault` is fit for nothing. What is `usual` lasts too long to be left out of the whole record.
    """

    text: str
    tags: tuple[str, ...]
    only_in: tuple[str, ...]
    spans: Floats
    wish: PutBack
    wishes: tuple[PutBack, ...]
    fault: bool
    usual: bool

    @property
    def put_back(self) -> bool:
        return bool(self.wishes)


def screening_entries(project: Project, data: Dataset) -> list[Entry]:
    samples = Samples(data, project)
    # Found with nothing put back, so that the lines stay as they are while the engineer ticks them.
    witnesses = [] if project.inputs else witnesses_among(samples.data.tags)  # as in a survey
    screening = Screening(project.edited({("data", "put_back"): None}), samples, witnesses=witnesses)
    everything = np.ones(len(samples), dtype=bool)
    today = screening.today(everything)
    levels = [b for b in today.left_out if b.symptom == "level"]
    entries = []
    for blemish in [*screening.blemishes, *levels]:
        apart = blemish.symptom != "spikes" and 1 < len(blemish.spans) <= _MOST_LINES_OF_A_KIND
        parts = [replace(blemish, spans=span[None]) for span in blemish.spans] if apart else [blemish]
        usual = any((kept.symptom, kept.tags) == (blemish.symptom, blemish.tags) for kept in today.kept_in)
        entries += [_entry(project, samples, part, apart, usual) for part in parts]
    return entries


def _entry(project: Project, samples: Samples, blemish: Blemish, dated: bool, usual: bool) -> Entry:
    spans, rows = blemish.ends(samples), slice(blemish.spans[0, 0], blemish.spans[-1, 1])
    when = f"from {samples.span_text(rows)}" if len(spans) == 1 else count(len(spans), "time")
    fault = blemish.symptom in FAULTS
    use = "" if fault else " That is how it is run, so it is kept." if usual else " Left out of today's operation only."
    period = samples.timeline.moment_at(spans[0, 0]), samples.timeline.moment_at(spans[-1, 1])
    own = blemish.symptom not in ("shutdown", "level")
    return Entry(
        f"{blemish.reason}, {when} ({count(blemish.samples, 'sample')}).{use}",
        blemish.tags,
        tuple(samples.data.tag(tag).name for tag in blemish.tags if own),
        spans,
        PutBack(symptom=blemish.symptom, tag=blemish.tags[0] if own else None, period=period if dated else None),
        tuple(wish for wish in project.data.put_back if blemish.wanted_back(wish, samples).any()),
        fault,
        usual,
    )


def with_put_back(project: Project, entry: Entry, back: bool) -> Project:
    wishes = [wish for wish in project.data.put_back if wish not in (entry.wish, *entry.wishes)]
    return project.edited({("data", "put_back"): [wish.plain() for wish in [*wishes, *([entry.wish] if back else [])]]})
