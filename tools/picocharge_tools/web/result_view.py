"""Results on the page: how each ended, what it found, and a table of its steps."""

from nicegui import ui

from picocharge.channel.states import DONE, FULL
from picocharge_tools.results import wording
from picocharge_tools.results.decode import Result

_COLUMNS = [
    {
        "name": str(place),
        "field": str(place),
        "label": text,
        "align": "left" if text in ("Step", "Ended by") else "right",
    }
    for place, text in enumerate(wording.STEP_HEADINGS)
]


class ResultCards:
    def __init__(self) -> None:
        self._shown: list[Result] = []
        self._column = ui.column().classes("w-full")
        self._column.visible = False

    def show(self, results: list[Result]) -> None:
        if results != self._shown:
            self._shown, self._column.visible = results, bool(results)
            self._column.clear()
            with self._column:
                for result in results:
                    _card(result)


def _card(result: Result) -> None:
    colour = "text-green-800" if result["outcome"] in (DONE, FULL) else "text-amber-800"
    with ui.card().classes("steps w-full gap-2"):
        ui.label(wording.headline(result)).classes(f"text-lg font-medium {colour}")
        if findings := wording.findings(result):
            ui.label("\n".join(findings)).classes("figure whitespace-pre-line")
        rows = [{str(place): text for place, text in enumerate(row)} for row in wording.step_rows(result)]
        table = ui.table(columns=_COLUMNS, rows=rows, row_key="0").classes("figure w-full")
        table.props('flat dense no-data-label="It ended before its first step."')
