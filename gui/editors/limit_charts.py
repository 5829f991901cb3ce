"""Each variable's data against the limits that are typed for it."""

import numpy as np

from core.data.calculated import with_calculated
from core.data.dataset import Dataset
from core.data.display import histogram
from core.project.description import Project
from core.results.blocks import Block, Chart, Series, with_unit
from core.studies.data_section import limit_rules

_MOST_CHARTS = 8


def limit_charts(project: Project, data: Dataset) -> list[Block]:
    data, charts = with_calculated(data, project), list[Block]()
    for name, variable in list(project.limited.items())[:_MOST_CHARTS]:
        if (tag := data.find(project.tag_of(name))) and tag.statistics["good"]:
            counts, edges = histogram(tag.values)
            outline = np.concatenate([[0.0], np.repeat(100 * counts / counts.sum(), 2), [0.0]])
            chart = Chart(
                title=": ".join(filter(None, [name, tag.description])),
                x_label=with_unit(name, variable.unit),
                y_label="Share of the data (%)",
                series=[Series(name="", x=np.repeat(edges, 2), y=outline, style="area")],
                rules=[rule.model_copy(update={"axis": "x"}) for rule in limit_rules(variable)],
                small=True,
            )
            charts.append(chart)
    return charts
