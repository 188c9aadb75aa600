"""Earlier runs: to compare, to overlay and to download."""

import io
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from nicegui import run, ui

from picocharge_tools.errors import BadInput
from picocharge_tools.logs.bdf import RUN_FILE, SUFFIX
from picocharge_tools.logs.reader import ReadOptions
from picocharge_tools.logs.runs import read_run
from picocharge_tools.web import look
from picocharge_tools.web.actions import sentence, tell
from picocharge_tools.web.bench import Bench
from picocharge_tools.web.history import MOST_POINTS
from picocharge_tools.web.run_rows import Row, list_rows

_WORDS = {"name": "Run", "program": "Program", "outcome": "Outcome"}
_FIGURES = {
    "capacity_mah": "Capacity, mAh",
    "percent": "Of rating, %",
    "gave_mah": "Gave, mAh",
    "resistance_mohm": "Resistance, mΩ",
}


class RunsTab:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        columns = [{"name": key, "field": key, "label": label, "align": "left"} for key, label in _WORDS.items()]
        columns += [  # these sort by a number, and show a text
            {"name": key, "field": f"{key}_least", "label": label, ":format": f"(_, row) => row.{key}"}
            for key, label in _FIGURES.items()
        ]
        with ui.card().classes("w-full"):
            ui.label("Tick runs to overlay or download them.")
            self._table = ui.table(
                columns=columns,
                column_defaults={"sortable": True},
                rows=[],
                row_key="name",
                selection="multiple",
                pagination=10,
            )
            self._table.props("flat dense wrap-cells").classes("w-full").on_select(self._overlay)
            self._download = ui.button("Download", icon="download", on_click=self._send_zip).props("unelevated no-caps")
            self._download.disable()
            self._chart = ui.echart(look.chart_options("Voltage, V", [])).classes("w-full h-80")

    def list_runs(self) -> None:
        self._show(list_rows(self._bench.out))

    async def refresh(self) -> None:
        """A slow disk must not hold up the page."""
        self._show(await run.io_bound(list_rows, self._bench.out) or [])

    def _show(self, rows: list[Row]) -> None:
        if rows != self._table.rows:
            self._table.rows = rows

    def _chosen(self) -> list[Row]:
        """From our own rows, since the selection comes from the browser."""
        names = {row["name"] for row in self._table.selected}
        return [row for row in self._table.rows if row["name"] in names]

    async def _overlay(self) -> None:
        self._download.set_enabled(bool(self._table.selected))
        series: list[dict[str, Any]] = []
        for row in self._chosen():
            try:
                series += await run.io_bound(_voltages, self._bench.out / row["folder"], row["slot"]) or []
            except BadInput as error:
                tell(sentence(error), "negative")
        self._chart.options.update(look.chart_options("Voltage, V", series))
        self._chart.update()

    async def _send_zip(self) -> None:
        if folders := sorted({self._bench.out / row["folder"] for row in self._chosen()}):
            name = folders[0].name if len(folders) == 1 else "picocharge-runs"
            ui.download.content(await run.io_bound(_zipped, folders) or b"", f"{name}.zip")


def _voltages(folder: Path, slot: int | None) -> list[dict[str, Any]]:
    series = []
    for label, log in read_run([folder / f"cell{slot}{SUFFIX}" if slot else folder], ReadOptions()).cells.items():
        every = len(log.time_s) // MOST_POINTS + 1
        minutes = ((log.time_s - log.time_s[0]) / 60).round(3)
        data = list(zip(minutes[::every].tolist(), log.voltage_v[::every].tolist(), strict=True))
        series.append({"name": f"{folder.name} {f'slot {slot}' if slot else label}", "data": data})
    return series


def _zipped(folders: list[Path]) -> bytes:
    with ZipFile(content := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for folder in folders:
            for file in [*folder.glob(f"*{SUFFIX}"), *folder.glob(RUN_FILE)]:
                archive.write(file, f"{folder.name}/{file.name}")
    return content.getvalue()
