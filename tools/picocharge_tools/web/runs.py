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
from picocharge_tools.results.decode import Result
from picocharge_tools.web import look
from picocharge_tools.web.actions import sentence, tell
from picocharge_tools.web.bench import Bench
from picocharge_tools.web.history import MOST_POINTS
from picocharge_tools.web.result_files import read_all, read_kept
from picocharge_tools.web.result_view import ResultCards
from picocharge_tools.web.run_rows import Row, list_rows
from picocharge_tools.web.wording import for_the_page

_WORDS = {"name": "Run", "label": "Label", "program": "Program", "outcome": "Outcome"}
_FIGURES = {
    "capacity_mah": "Capacity, mAh",
    "percent": "Of rating, %",
    "gave_mah": "Gave, mAh",
    "resistance_mohm": "Resistance, mΩ",
    "dc_resistance_mohm": "After 1 s, mΩ",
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
            ui.label("Tick runs to see their steps, or to overlay or download them.")
            self._table = ui.table(
                columns=columns,
                column_defaults={"sortable": True},
                rows=[],
                row_key="key",
                selection="multiple",
                pagination=10,
            )
            self._table.props("flat dense wrap-cells").classes("w-full").on_select(self._overlay)
            self._notes = ui.label().classes("notes whitespace-pre-line text-sm font-bold text-amber-800")
            self._download = ui.button("Download", icon="download", on_click=self._send_zip).props("unelevated no-caps")
            self._download.disable()
        self._results = ResultCards()
        with ui.card().classes("w-full") as self._chart_card:
            self._chart = ui.echart(look.chart_options("Voltage, V", [])).classes("w-full h-80")
        self._chart_card.visible = False

    def list_runs(self) -> None:
        """Like `refresh`, for the table alone and for a caller that cannot await."""
        self._table.rows = list_rows(self._bench.out, self._bench.files_under_way())

    async def refresh(self) -> None:
        """A slow disk must not hold up the page."""
        bench = self._bench
        rows = await run.io_bound(list_rows, bench.out, bench.files_under_way()) or []
        if rows != self._table.rows:
            self._table.rows = rows
        notes = (await run.io_bound(_unreadable, bench.out) or []) + bench.collector.notes
        self._notes.text = "\n".join(sentence(for_the_page(note)) for note in notes)
        self._notes.visible = bool(notes)
        await self._show_results()

    async def _show_results(self) -> None:
        self._results.show(await run.io_bound(_results_of, self._bench.out, self._chosen()) or [])

    def _chosen(self) -> list[Row]:
        """From our own rows, since the selection comes from the browser."""
        keys = {row["key"] for row in self._table.selected}
        return [row for row in self._table.rows if row["key"] in keys]

    async def _overlay(self) -> None:
        self._download.set_enabled(bool(self._table.selected))
        series: list[dict[str, Any]] = []
        await self._show_results()
        for row in filter(lambda row: row["folder"], self._chosen()):
            try:
                series += await run.io_bound(_voltages, self._bench.out / row["folder"], row["slot"]) or []
            except BadInput as error:
                tell(sentence(error), "negative")
        self._chart.options.update(look.chart_options("Voltage, V", series))
        self._chart.update()
        self._chart_card.visible = bool(series)

    async def _send_zip(self) -> None:
        if rows := self._chosen():
            folders = {row["folder"] for row in rows}
            name = folders.pop() if len(folders) == 1 else None
            try:
                content = await run.io_bound(zipped, self._bench.out, rows)
            except OSError as error:
                tell(f"Cannot read {error.filename}: {error.strerror}.", "negative")
                return
            ui.download.content(content or b"", f"{name or 'picocharge-runs'}.zip")


def _unreadable(out: Path) -> list[str]:
    return [f"the result in {path} is left out: it is damaged, or of another version" for path in read_all(out)[1]]


def _results_of(out: Path, rows: list[Row]) -> list[Result]:
    return [kept.result for row in rows if row["result"] and (kept := read_kept(out / row["result"]))]


def _voltages(folder: Path, slot: int | None) -> list[dict[str, Any]]:
    series = []
    for label, log in read_run([folder / f"cell{slot}{SUFFIX}" if slot else folder], ReadOptions()).cells.items():
        every = len(log.time_s) // MOST_POINTS + 1
        minutes = ((log.time_s - log.time_s[0]) / 60).round(3)
        data = list(zip(minutes[::every].tolist(), log.voltage_v[::every].tolist(), strict=True))
        series.append({"name": f"{folder.name} {f'slot {slot}' if slot else label}", "data": data})
    return series


def zipped(out: Path, rows: list[Row]) -> bytes:
    """A result lies beside its log, if it has one."""
    with ZipFile(content := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for folder in sorted({out / row["folder"] for row in rows if row["folder"]}):
            for file in [*folder.glob(f"*{SUFFIX}"), *folder.glob(RUN_FILE)]:
                archive.write(file, f"{folder.name}/{file.name}")
        for row in filter(lambda row: row["result"], rows):
            file = out / row["result"]
            archive.write(file, f"{row['folder'] or file.parent.name}/result-{file.name}")
    return content.getvalue()
