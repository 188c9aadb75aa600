"""The `calibrate` command. Points wait here, and change no reading or limit until they are saved."""

from picocharge.console.messages import message
from picocharge.console.station import Station
from picocharge.drivers.analog import PPM
from picocharge.native import Table, const
from picocharge.safety.causes import bit
from picocharge.storage import calibration, fitting
from picocharge.storage.calibration import SAMPLES
from picocharge.storage.settings import Refused, split_assignment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

HOLDER = "holder"
HOLDERS_S = 120  # for how long to measure them all, so that their wander averages out
_PATIENCE_TICKS = const(600)


def holder_names(channels: int) -> list[str]:
    return [HOLDER] if channels == 1 else ["%s%d" % (HOLDER, place + 1) for place in range(channels)]


def is_measurement(words: list[str]) -> bool:
    return bool(words) and ("=" in words[0] or words[0].startswith(HOLDER))


class Calibrating:
    def __init__(self, loop: Station) -> None:
        self._loop = loop
        self._points: dict[str, list[tuple[int, int]]] = {}
        self._holders: dict[int, tuple[int, int]] = {}  # by channel: the sum of its mΩ, and of how many
        self._check_mv = 0

    def has_unsaved(self) -> bool:
        return bool(self._points or self._holders)

    def run(self, words: list[str]) -> "Generator[None, None, Table]":
        loop = self._loop
        if words == ["cancel"]:
            self._points, self._holders = {}, {}
        elif words == ["clear"]:
            yield from self._save(None)
        elif words == ["save"]:
            yield from self._save(self._fitted())
        elif words[:1] == ["restore"]:
            yield from self._save(self._restored(words[1:]))
        elif len(words) == 1 and words[0].startswith(HOLDER) and "=" not in words[0]:
            yield from self._measure_holder(words[0])
        elif words:
            yield from self._measure(words)
        unsaved = {name: len(points) for name, points in self._points.items()}
        reply = message("calibration", ("calibration", loop.store.calibration), ("unsaved_points", unsaved))
        if self._holders:
            reply["unsaved_holder_mohm"] = self._holders_mohm()
        return reply

    def _measure_holder(self, name: str) -> "Generator[None, None, None]":
        """Each one adds to a mean, since a contact wanders."""
        loop, device = self._loop, self._loop.device
        names = holder_names(len(device.states))
        if not device.holder_module:
            raise Refused("this board has no holder")
        if name not in names:
            raise Refused("%s cannot be measured; use %s" % (name, " or ".join(names)))
        if device.supervisor.active & ~(bit("not_calibrated") | bit("no_ceiling")):
            raise Refused("the board has a fault, or is paused: %s" % device.supervisor.reason)
        yield from loop.load(device.holder_module)
        place = names.index(name)
        if not (self._points or loop.store.calibration):
            self._check_mv = ((yield from self._average([]))["check"] + SAMPLES // 2) // SAMPLES
        mohm = max((yield from device.measure_holder(place)), 0)
        if mohm > fitting.MOST_HOLDER_MOHM:
            raise Refused("%d milliohms is too much for a holder. Clean its contacts, or use a better one" % mohm)
        total, measured = self._holders.get(place, (0, 0))
        self._holders[place] = total + mohm, measured + 1

    def _holders_mohm(self) -> list[int]:
        holders = self._loop.store.holders_mohm(len(self._loop.device.states))
        for place, (total, measured) in self._holders.items():
            holders[place] = (total + measured // 2) // measured
        return holders

    def _measure(self, words: list[str]) -> "Generator[None, None, None]":
        device = self._loop.device
        true = {}
        for word in words:
            name, text = split_assignment(word)
            if name not in device.TARGETS:
                raise Refused("%s cannot be calibrated; there are %s" % (name, ", ".join(sorted(device.TARGETS))))
            true[name] = fitting.parse_reading(device.TARGETS[name], name, text)
        while self._loop.seconds < self._loop.steady_at_s:
            yield
        sums = yield from self._average(list(true))
        check_mv = (sums["check"] + SAMPLES // 2) // SAMPLES
        expected_ppm = device.nominal_check_mv * SAMPLES * PPM // max(sums["check"], 1)
        if abs(expected_ppm - PPM) >= calibration.REFERENCE_TOLERANCE_PPM - 1000:
            raise Refused("the two voltage references disagree; mend that first")
        points = dict(self._points)
        for name in sorted(true):
            target = device.TARGETS[name]
            which = device.analog.inputs[target.input_name]
            read = (sums[name] - which.offset_units * SAMPLES) * PPM // which.gain_ppm
            so_far = points.get(target.input_name, [])
            points[target.input_name] = fitting.add_point(name, target, so_far, read, true[name], expected_ppm)
        self._points = points
        self._check_mv = check_mv

    def _average(self, names: list[str]) -> "Generator[None, None, dict[str, int]]":
        device = self._loop.device
        samples: dict[str, list[int]] = {name: [] for name in names + ["check"]}
        for _ in range(_PATIENCE_TICKS):
            for name, taken in samples.items():
                value = device.check.value if name == "check" else device.sample(name)
                if value is not None and len(taken) < SAMPLES:
                    taken.append(value)
            if all(len(taken) == SAMPLES for taken in samples.values()):
                return {name: sum(taken) for name, taken in samples.items()}
            yield
        raise Refused("no steady reading; the current needs a charge to be running, and the load a discharge")

    def _fitted(self) -> Table:
        stored = self._loop.store.calibration
        if not self.has_unsaved():
            raise Refused("nothing to save; give a meter's readings first, as INPUT=READING")
        # After a drift the earlier inputs are wrong too, and the new check reading would hide that.
        has_drifted = stored and self._points and abs(stored["check_mv"] - self._check_mv) > 2
        inputs = dict(stored["inputs"]) if stored and not has_drifted else {}
        check_mv = stored["check_mv"] if stored and set(inputs) - set(self._points) else self._check_mv
        for name, points in self._points.items():
            inputs[name] = fitting.fit(points)
        return self._sound({"check_mv": check_mv, "inputs": inputs}, self._holders_mohm())

    def _restored(self, words: list[str]) -> Table:
        numbers = {}
        for word in words:
            name, text = split_assignment(word)
            try:
                numbers[name] = [int(part) for part in text.split(",")]
            except ValueError:
                numbers[name] = []
        check_mv = numbers.pop("check_mv", [])
        holders = numbers.pop("holder_mohm", [])
        if len(check_mv) != 1 or not (numbers or holders):
            raise Refused("use calibrate restore check_mv=N INPUT=GAIN_PPM,OFFSET...")
        return self._sound({"check_mv": check_mv[0], "inputs": numbers}, holders)

    def _sound(self, values: Table, holders_mohm: list[int]) -> Table:
        device = self._loop.device
        if any(holders_mohm):
            values["holder_mohm"] = holders_mohm
        if not fitting.is_sound(values, device.TARGETS, device.nominal_check_mv):
            raise Refused("that is an impossible correction; `calibrate cancel` and measure again")
        return values

    def _save(self, values: Table | None) -> "Generator[None, None, None]":
        loop = self._loop
        yield from loop.write_flash(lambda: loop.store.save_calibration(values))
        loop.device.supervisor.withdraw(bit("reference"))
        self._points, self._holders = {}, {}
