"""The cards for the cells and the pack."""

from typing import Any

from nicegui import ui

from picocharge.channel.states import DONE
from picocharge_tools.connection.link import Message
from picocharge_tools.follow.run import program_of
from picocharge_tools.logs.report import measures_capacity
from picocharge_tools.operate import view
from picocharge_tools.results import wording
from picocharge_tools.results.decode import Result
from picocharge_tools.web import look
from picocharge_tools.web.actions import sentence, withdraw_messages
from picocharge_tools.web.bench import Bench
from picocharge_tools.web.naming import has_procedure, procedure_title, result_entry
from picocharge_tools.web.remedies import advice_lines, remedy_buttons
from picocharge_tools.web.starting import start_controls as start_controls
from picocharge_tools.web.wording import for_the_page


def _figure(value: float | None, per_unit: int, digits: int, unit: str) -> str:
    return f"– {unit}" if value is None else f"{round(value / per_unit, digits) + 0:.{digits}f} {unit}"


class _CellCard:
    def __init__(self, title: str, colour: str) -> None:
        with ui.card().classes("live cell gap-1 p-3").style(f"border-top: 4px solid {colour}"):
            with ui.row().classes("w-full items-center justify-between gap-1"):
                ui.label(title).classes("font-medium text-slate-600")
                self._state = ui.label().classes("state rounded-full px-2 text-white text-sm")
            self._volts = ui.label().classes("figure text-3xl font-medium")
            with ui.row().classes("figure text-slate-700 gap-x-4 gap-y-0"):
                self._milliamps, self._mah, self._celsius = ui.label(), ui.label(), ui.label()
            self._procedure = ui.label().classes("procedure text-sm text-slate-700 whitespace-pre-line")
            self._result = ui.label().classes("result figure text-lg font-medium")
            self._advice = ui.label().classes("text-sm")

    def show(self, status: Message, cell: int, rated_mah: Any, ended: Result | None) -> None:
        state, reason = view.of_cell(status, "state", cell), view.of_cell(status, "reason", cell)
        is_empty = view.is_empty(status, cell) and reason in (None, "stopped")
        waiting = view.why_it_waits(status, cell)
        name = "waiting" if waiting else look.state_name(state, len(status["cell_mv"]))
        self._state.text = "empty" if is_empty else "stopped" if reason == "stopped" else name
        self._state.style(f"background: {look.state_colour(state)}")
        title = "" if is_empty else procedure_title(status, _channel_of(status, cell))
        self._procedure.text = "\n".join(filter(None, [title, title and view.of_cell(status, "step", cell)]))
        self._procedure.visible = bool(title)
        self._volts.text = _figure(None if is_empty else status["cell_mv"][cell], 1000, 3, "V")
        self._milliamps.text = _figure(view.of_cell(status, "cell_ma", cell), 1, 0, "mA")
        self._celsius.text = _figure(view.of_cell(status, "temperature_dc", cell), 10, 1, "°C")
        self._result.text = _result(status, cell, rated_mah, ended)
        self._result.visible = bool(self._result.text)
        self._mah.text = _count(view.of_cell(status, "charged_uah", cell), is_fine=bool(title))
        self._mah.visible = not (self._result.text and state == DONE)  # the last step's would pass for the result
        # A pack's advice stands once, beside its cards.
        is_own = view.has_slots(status) and reason != "stopped" and not status.get("detail")
        self._advice.text = (
            sentence(waiting) if waiting else for_the_page(view.advice(status, reason)) if is_own else ""
        )
        self._advice.visible = bool(self._advice.text)


def _count(uah: float | None, is_fine: bool) -> str:
    """A procedure's step may be a short pulse."""
    way = "" if abs(uah or 0) < (50 if is_fine else 500) else " in" if (uah or 0) > 0 else " out"
    return _figure(uah and abs(uah), 1000, int(is_fine), f"mAh{way}")


def _channel_of(status: Message, cell: int) -> int:
    return cell if view.has_slots(status) else 0


def _result(status: Message, cell: int, rated_mah: Any, ended: Result | None) -> str:
    """Only its steps tell whether a user's procedure has measured a capacity."""
    capacities = (status.get("report") or {}).get("capacity_mah") or []
    if cell >= len(capacities) or capacities[cell] is None:
        return ""
    channel = _channel_of(status, cell)
    if ended and has_procedure(status, channel) and wording.measures_capacity(ended):
        rated_mah = ended["rated_mah"]
    elif not measures_capacity(program_of(status, channel)):
        return f"Gave {capacities[cell]:.0f} mAh"  # from a cell that may not have been full
    share = f", {capacities[cell] / rated_mah:.0%} of its rated {rated_mah} mAh" if rated_mah else ""
    return f"Capacity {capacities[cell]:.0f} mAh{share}"


class Cards:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._cards: list[_CellCard] = []
        self._reasons: set[str | None] = set()
        self._fets = ui.row().classes("live fets gap-2")
        with self._fets:
            self._each_fet = [ui.label().classes("rounded-full px-3 py-1 text-white font-medium") for _ in range(2)]
        self._fets.visible = bench.abilities.protects
        with ui.column().classes("advice w-full p-3 gap-2 rounded-lg bg-amber-100 text-amber-950") as self._box:
            self._advice = ui.label().classes("whitespace-pre-line")
            with ui.row().classes("gap-2") as self._remedies:
                self._buttons = remedy_buttons(bench)
        self._tiles = ui.element().classes("tiles")
        self._facts = ui.label().classes("live figure text-slate-600 whitespace-pre-line")

    def show(self, status: Message) -> None:
        if len(self._cards) != len(status["cell_mv"]):
            self._tiles.clear()
            noun = "Slot" if view.has_slots(status) else "Cell"
            with self._tiles:
                self._cards = [
                    _CellCard(f"{noun} {n + 1}", look.CELL_COLOURS[n]) for n in range(len(status["cell_mv"]))
                ]
        for cell, card in enumerate(self._cards):
            ended = self._bench.result_of(result_entry(status, _channel_of(status, cell)))
            card.show(status, cell, (self._bench.settings or {}).get("capacity_mah"), ended)
        for label, text in zip(self._each_fet, view.each_fet(status), strict=False):
            label.text = text
            label.style(f"background: {look.state_colour('fault' if text.endswith('OFF') else 'normal')}")
        self._show_advice(status)
        for reason in self._reasons - set(status["reason"]):
            withdraw_messages(f"({reason})")
        self._reasons = set(status["reason"])
        facts = [" · ".join(view.pack_facts(status)), *view.describe_steps(status)]
        self._facts.text = "\n".join(facts + view.describe_results(status))

    def _show_advice(self, status: Message) -> None:
        lines = advice_lines(status) + ([sentence(status["warning"])] if status.get("warning") else [])
        self._advice.text = "\n".join(lines)
        self._box.visible = bool(lines)
        for name, button in self._buttons.items():
            button.visible = name in self._advice.text
        self._remedies.visible = any(button.visible for button in self._buttons.values())
