"""Charts of the whole run so far, with its phases marked."""

from typing import Any

from nicegui import ui

from picocharge_tools.operate.view import has_slots
from picocharge_tools.web import look
from picocharge_tools.web.bench import Bench
from picocharge_tools.web.history import CellHistory

_CHARTS = (("Voltage, V", "h-72"), ("Current, mA", "h-48"), ("Temperature, °C", "h-48"))
_LABELLED_SHARE = 0.12  # a narrower phase has no room for its name


class LiveCharts:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        with ui.card().classes("live w-full p-2 gap-2"):
            slots = range(1, bench.abilities.channels + 1)
            with ui.row().classes("items-center gap-2 px-1") as choice:
                ui.label("Mark the phases of slot").classes("text-slate-600")
                self._marked = ui.toggle(list(slots), value=1, on_change=self.refresh).props(
                    "unelevated dense padding='2px 12px'"
                )
            choice.visible = has_slots(bench.status)
            self._charts = [
                ui.echart(look.chart_options(title, [])).classes(f"w-full {height}") for title, height in _CHARTS
            ]
        self.refresh()

    def refresh(self) -> None:
        cells = self._bench.history.cells
        noun = "Slot" if has_slots(self._bench.status) else "Cell"
        for column, (chart, (title, _)) in enumerate(zip(self._charts, _CHARTS, strict=True), 1):
            series: list[dict[str, Any]] = []
            for number, cell in cells.items():
                data = [[point[0], point[column]] for point in cell.points]
                series.append({"name": f"{noun} {number}", "color": look.CELL_COLOURS[number - 1], "data": data})
                areas = (
                    _areas(cell, column == 1, len(self._bench.status["cell_mv"]))
                    if number == self._marked.value
                    else []
                )
                series[-1]["markArea"] = {"silent": True, "data": areas}
            chart.options.update(look.chart_options(title, series))
            chart.update()


def _areas(cell: CellHistory, is_labelled: bool, cells: int | None = None) -> list[list[dict[str, Any]]]:
    phases, last = cell.phases, cell.points[-1][0] if cell.points else 0
    areas: list[list[dict[str, Any]]] = []
    for (start, state), (end, _) in zip(phases, [*phases[1:], (last, "")], strict=False):
        colour = look.state_colour(state)
        label = {"show": is_labelled and end - start > _LABELLED_SHARE * last, "position": "insideTop", "color": colour}
        first = {
            "name": look.state_name(state, cells),
            "xAxis": start,
            "itemStyle": {"color": f"{colour}14"},
            "label": label,
        }
        areas.append([first, {"xAxis": end}])
    return areas
