"""The JSON objects that a board sends. Each starts with its `type`, and shares no list that a tick changes."""

from collections import OrderedDict

from picocharge import VERSION
from picocharge.console.station import Station
from picocharge.devices.device import Device
from picocharge.drivers.thermistor import BROKEN
from picocharge.native import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PROTOCOL = 1


def message(kind: str, *fields: "tuple[str, Any]") -> Table:
    result: Table = OrderedDict()
    result["type"] = kind
    for name, value in fields:
        result[name] = value
    return result


def event(t_ms: int, device: Device, channel: int) -> Table:
    state, reason = device.states[channel], device.reasons[channel]
    return message("event", ("t_ms", t_ms), ("channel", channel + 1), ("state", state), ("reason", reason))


def telemetry(t_ms: int, device: Device, kind: str = "telemetry") -> Table:
    cell_mv, temperatures_dc, charged_uah = device.readings()
    result = message(
        kind,
        ("t_ms", t_ms),
        ("state", device.states[:]),
        ("cell_mv", cell_mv),
        ("current_ma", device.current_ma),
        ("cell_ma", device.cell_ma()),
        ("temperature_dc", [dc if device.has_thermistors and dc != BROKEN else None for dc in temperatures_dc]),
        ("charged_uah", charged_uah),
        ("run", device.runs[:]),
        *device.more_telemetry(),
    )
    _withhold_old_readings(result, device)
    return result


def _withhold_old_readings(result: Table, device: Device) -> None:
    """What is no longer measured is null. No current is let through a cell that is not read."""
    cell_mv = result["cell_mv"] = list(result["cell_mv"])
    for cell in range(len(cell_mv)):
        if device.has_crashed or not device.is_read(cell):
            cell_mv[cell], result["cell_ma"][cell] = None, 0
    if device.has_crashed:
        result["current_ma"] = 0
        result["temperature_dc"] = [None] * len(result["temperature_dc"])
        for name in ("supply_mv", "soc_percent"):
            if name in result:
                result[name] = None


def status(loop: Station) -> Table:
    return add_board(status_of_cells(loop), loop)


def status_of_cells(loop: Station) -> Table:
    """The part that must be of one moment."""
    device = loop.device
    reply = telemetry(loop.uptime_ms(), device, "status")
    reply["reason"] = device.reasons[:]
    reply["advice"] = [device.advice(reason) for reason in device.reasons]
    reply["detail"] = _detail(loop)
    reply["warning"] = device.warning() or loop.store.warning
    for name, value in device.more_status():
        reply[name] = value
    return reply


def add_board(reply: Table, loop: Station) -> Table:
    device = loop.device
    reply["board"] = loop.board_name
    reply["version"] = VERSION
    reply["protocol"] = PROTOCOL
    reply["abilities"] = loop.abilities
    reply["serial"] = loop.hal.serial_number()
    reply["profile"] = loop.store.settings["profile"]
    reply["calibrated"] = device.calibrated
    reply["report"] = device.report()
    reply["last_reset"] = loop.carryover.last_reset
    reply["dropped_lines"] = loop.console.dropped
    reply["late_ticks"] = loop.late_ticks
    return reply


def _detail(loop: Station) -> str | None:
    reason = loop.device.supervisor.reason
    if reason == "exception":
        return loop.crash
    if reason == "input_stuck":
        return ", ".join(loop.device.stuck_inputs()) or None
    if reason == "settings_damaged":
        return loop.store.settings_damage
    if reason == "calibration_damaged":
        return loop.store.calibration_damage
    return None
