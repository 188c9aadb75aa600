"""A protector board: its sensing, its chip's rules and its gates."""

from picocharge.channel.charge_count import ChargeCount
from picocharge.channel.states import FAULT, IDLE
from picocharge.devices.device import ADVICE, CALIBRATING, SELF_TEST, Device
from picocharge.devices.protector.sensing import Sensing
from picocharge.devices.protector.waking import Waking
from picocharge.drivers.analog import PPM
from picocharge.drivers.gates import Gates
from picocharge.hal.contract import Hal
from picocharge.native import Table, const
from picocharge.protectors import rules as r
from picocharge.protectors.advice import LACKS_PARTS, NORMAL, SLEEP, advice
from picocharge.protectors.common import chip_for
from picocharge.protectors.engine import Engine
from picocharge.protectors.gauge import Gauge
from picocharge.protectors.retries import KEEPS_TRIPPING, Retries
from picocharge.storage import retained
from picocharge.storage.calibration import Target
from picocharge.storage.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from picocharge.devices.required import Checking

_STARTING_MS = const(110)  # by then every fast input has been tested
_UNCALIBRATED_MV = const(40)  # the worst error of the reference, a divider and the ADC together
_IRON_PHOSPHATE_BELOW_MV = const(3900)
_LAST_WORDS_MS = const(100)
_IDLE_UV = const(500)
_NOISE_UV = const(30)
_SUM_UNIT_UV = const(4)  # keeps the sum a small integer
_CRASHED_SLEEP_S = const(600)  # with no rules running, the Pico would drain the pack
_SAVE_AFTER_MS = const(60_000)  # a flash write delays any release, so it waits until none seems near
_RETAINED_TRIPS = retained.DEVICE + 5
_CURRENT = Target("current", "A", 1000, 200, 12_000, 40_000)


def _targets(cells: int) -> dict[str, Target]:
    targets = {"current": _CURRENT}
    for number in range(1, cells + 1):
        name = "cell%d" % number
        targets[name] = Target("cells" if cells > 3 else name, "V", 1000, 2500, 4400, 5000)
    return targets


class ProtectorDevice(Device):
    LOADED_AT_BOOT = (ADVICE, CALIBRATING, SELF_TEST)  # it cannot switch off to load them later

    def __init__(self, hal: Hal, board: Table) -> None:
        pins = board["pins"]
        self._gates = Gates(hal, board)
        self._sensing = Sensing(hal, board)
        self._waking = Waking(hal, board)
        super().__init__(hal, board, self._sensing.analog, 1)
        self.news = 0  # there is nothing to say before the first scan
        self._kind = board["kind"]
        self._off_mask, self._slept_mask = 1 << pins["power_off"], 1 << pins["slept"]
        self._alarm_mask, self._diode_mask = (1 << pins[n] if n in pins else 0 for n in ("alarm", "ideal_diode"))
        hal.claim_outputs(self._off_mask | self._alarm_mask | self._diode_mask)
        self._engine = Engine([])
        self._charge_retries = Retries(r.NO_CHARGE | r.CHARGE_HELD)
        self._discharge_retries = Retries(r.NO_DISCHARGE | r.DISCHARGE_HELD)
        self._count = ChargeCount()
        self._starting_ms = self._off_ms = self._shunt_sum = self._shunt_samples = self._first_bleeder = (
            self._crashed_s
        ) = 0
        self._acted_on = self._told = -1
        self._gate_flags = 0
        self._balancing = self._warm_start = False

    def configure(self, store: Store) -> None:
        super().configure(store)
        values = store.settings
        self._store = store
        fitted = store.fits()
        self.calibrated = all(each.input_name in fitted for each in self.TARGETS.values() if each is not _CURRENT)
        self._current_ppm = fitted.get("current", (PPM, 0))[0]
        self.analog.inputs["current"].calibrate(PPM, 0)  # the limits are voltages across the shunt
        chip = chip_for(self._kind, values)
        in_force = self._engine.names()
        self._engine = engine = Engine(chip.rules)
        engine.impose(engine.named(in_force + store.failures))
        self._charge_retries.watch(chip.rules)
        self._discharge_retries.watch(chip.rules)
        self._balance_mv = chip.balance_mv
        self._waking.configure(chip, values["shunt_mohm"])
        self._gauge = Gauge(values["capacity_mah"], chip.over_mv < _IRON_PHOSPHATE_BELOW_MV)
        self._gates.set_short_threshold(chip.short_mv)
        self._sensing.configure(chip, values, 0 if self.calibrated else _UNCALIBRATED_MV)
        self._starting_ms = 0
        self._acted_on = self._told = -1

    def tick(self, elapsed_ms: int) -> None:
        sensing = self._sensing
        engine = self._engine
        flags = sensing.scan(self._balancing, not self._gate_flags) | self._gate_flags | self._waking.flags
        sensing.levels[r.UNFILLED_PERCENT] = self._waking.unfilled_percent(sensing.levels[r.SHUNT_UV])
        if self.hal.tripped():
            flags |= r.SHORTED
        if not self.analog.references_agree(self.check.value):
            flags |= r.BAD_REFERENCE
        engine.step(sensing.levels, flags, elapsed_ms)
        self._shunt_sum += sensing.levels[r.SHUNT_UV] // _SUM_UNIT_UV
        self._shunt_samples += 1
        if self._starting_ms < _STARTING_MS:
            self._start_up(elapsed_ms)
            return
        halted = self.stopped or self.quiet or self.standing_causes or self.supervisor.active
        raised = engine.raised | self._held_for_retries(flags, elapsed_ms)
        raised |= r.NO_FETS if halted or raised & r.LOOKING else 0
        if raised != self._acted_on or flags & r.SHORTED:
            self._act(raised, flags)
        if engine.active != self._told or halted:
            self._tell(elapsed_ms)
        if self._gate_flags:
            self.hal.renew()
        else:
            self._rest(raised, elapsed_ms)

    def decide(self, elapsed_ms: int) -> None:
        self._waking.follow(self._sensing.pins, self._sensing.cell_mv, self.stopped)

    def _start_up(self, elapsed_ms: int) -> None:
        """PR-5: both FETs stay off until the first complete, healthy scan."""
        self._starting_ms += elapsed_ms
        if self._starting_ms >= _STARTING_MS:
            self.decide(0)
            self._engine.impose_tripping()
            pins = self._sensing.pins
            if pins & self._slept_mask and not (self._warm_start or self._waking.has_awaited_load(pins)):
                self._engine.impose(self._engine.after_sleep())
            self._warm_start = True

    def _held_for_retries(self, flags: int, elapsed_ms: int) -> int:
        """The flags of the FETs that must wait before they try again."""
        charge, discharge = self._charge_retries, self._discharge_retries
        shunt_uv = self._sensing.levels[r.SHUNT_UV]
        discharging = shunt_uv > _IDLE_UV or flags & r.SHORTED != 0
        charger = flags & r.CHARGER != 0
        if discharging:
            charge.forget()
        elif charger:
            discharge.forget()
        charge.step(self._engine.active, shunt_uv < -_IDLE_UV, charger, elapsed_ms)
        discharge.step(self._engine.active, discharging, flags & r.LOAD != 0, elapsed_ms)
        return (r.NO_CHARGE if charge.holding else 0) | (r.NO_DISCHARGE if discharge.holding else 0)

    def _held_reason(self) -> str | None:
        if self._discharge_retries.holding:
            return self._discharge_retries.reason
        return self._charge_retries.reason if self._charge_retries.holding else None

    def _act(self, raised: int, flags: int) -> None:
        """PR-1: each FET has its own permission. PR-7: one that is merely held takes over from its body diode."""
        charge = not raised & r.NO_CHARGE and (not raised & r.CHARGE_HELD or raised & r.DISCHARGING != 0)
        discharge = not raised & r.NO_DISCHARGE and (not raised & r.DISCHARGE_HELD or raised & r.CHARGING != 0)
        precharge = discharge and raised & r.PRECHARGE != 0
        self._gates.set(charge, discharge and not (precharge or flags & r.SHORTED))
        self._waking.set(precharge, raised)
        self._acted_on = -1 if flags & r.SHORTED else raised
        self._gate_flags = (r.CHARGE_GATE if charge else 0) | (r.DISCHARGE_GATE if discharge else 0)
        levels = (self._alarm_mask if raised & r.ALARM else 0) | (
            self._diode_mask if charge and raised & r.CHARGING else 0
        )
        self.hal.write(self._off_mask | self._alarm_mask | self._diode_mask, levels)
        self._balancing = self._balancing and charge and discharge
        self.is_off = False
        self._off_ms = 0
        self._told = -1

    def _tell(self, elapsed_ms: int) -> None:
        engine = self._engine
        self._told = engine.active
        self.supervisor.update(self.standing_causes, elapsed_ms, False)
        reason = engine.first_name() or self._held_reason()
        if reason is None:
            self.publish(0, IDLE if self.stopped else NORMAL, None)
        else:
            self._balancing = False
            self.publish(0, SLEEP if engine.raised & r.ASLEEP else FAULT, reason)

    def _rest(self, raised: int, elapsed_ms: int) -> None:
        """PR-9 and PR-11: with both FETs off, the flash may be written and the board may cut its own supply."""
        self.hal.expire()
        self._off_ms = min(self._off_ms + elapsed_ms, _SAVE_AFTER_MS)
        leaving = raised & r.POWER_OFF != 0 and self._off_ms > _LAST_WORDS_MS
        self.is_off = self.quiet or leaving or self._off_ms == _SAVE_AFTER_MS
        if leaving and not (self.news or self._store.unsaved()):
            self.hal.write(self._off_mask, self._off_mask)

    def each_second(self) -> None:
        sensing = self._sensing
        if not self._shunt_samples:
            self._crashed_s += self.supervisor.reason == "exception"
            if self._crashed_s >= _CRASHED_SLEEP_S:
                self.hal.write(self._off_mask, self._off_mask)
            return
        self.current_ma = (
            self._milliamps(self._shunt_sum * _SUM_UNIT_UV // self._shunt_samples) * self._current_ppm // PPM
        )
        self._shunt_sum = self._shunt_samples = 0
        self._count.add(self.current_ma * 1000)
        self._gauge.each_second(min(sensing.cell_mv), self.current_ma)
        self._first_bleeder = 1 - self._first_bleeder  # LPB-12: odd and even cells take turns
        if sensing.monitor:
            above = [cell_mv > self._balance_mv for cell_mv in sensing.cell_mv]
            turn = sum(1 << cell for cell in range(self._first_bleeder, len(above), 2) if above[cell])
            self._balancing = bool(self._balance_mv) and self.states[0] == NORMAL and any(above) and not all(above)
            sensing.monitor.choose_bleeders(turn)

    def _milliamps(self, shunt_uv: int) -> int:
        return 0 if abs(shunt_uv) < _NOISE_UV else -shunt_uv // int(self.settings["shunt_mohm"])

    def would_interrupt(self) -> bool:
        return bool(self._gate_flags) and abs(self._sensing.levels[r.SHUNT_UV]) > _IDLE_UV

    def failures(self) -> list[str]:
        return self._engine.names(self._engine.permanent)

    def clear_failures(self) -> None:
        self._engine.withdraw(self._engine.permanent)

    def advice(self, reason: str | None) -> str | None:
        return advice(reason) or super().advice(reason)

    def warning(self) -> str | None:
        return LACKS_PARTS if self._warm_start and self._waking.is_missed() else None

    def more_telemetry(self) -> "list[tuple[str, Any]]":
        live = not self.supervisor.active
        return [
            ("rules", self._engine.names() + ([KEEPS_TRIPPING] if self._held_reason() else [])),
            ("charge_fet", live and self._gates.charge),
            ("discharge_fet", live and self._gates.discharge),
            ("soc_percent", self._gauge.percent),
        ]

    def show(self, uptime_ms: int) -> None:
        pass  # an LED would drain the pack

    def stop(self) -> None:
        super().stop()
        self.decide(0)  # it may be about to sleep

    def start(self, program: str | None) -> None:
        self.stopped = False
        self._charge_retries.forget()
        self._discharge_retries.forget()

    def test_outputs(self) -> "Checking":
        """A protector lives on its cells, and the FETs may be carrying a load, so nothing is switched."""
        yield
        sensing = self._sensing
        part = "that cell and its sense wires"
        checks = [("cell %d" % (n + 1), 500 < mv < 4900, "%d mV" % mv, part) for n, mv in enumerate(sensing.cell_mv)]
        if sensing.monitor:
            agree = sensing.monitor.consistent
            checks.append(("monitor", agree, "adds up" if agree else "does not add up", "the MAX14920 and its SPI"))
        failures = self.failures()
        return checks + [("FETs", not failures, ", ".join(failures) or "no failure seen", "both FETs")]

    def sample(self, target: str) -> int | None:
        if target == "current":
            return abs(self._milliamps(self._sensing.levels[r.SHUNT_UV]))
        return (list(self._sensing.cell_mv) + [0])[int(target[4:]) - 1]

    def readings(self) -> tuple[list[int], list[int], list[int]]:
        return list(self._sensing.cell_mv), list(self._sensing.temperatures_dc), [self._count.uah]

    def channel_summary(self, channel: int) -> tuple[int, int]:
        return 0, self._count.uah // 1000

    def remember(self, memory: bytearray) -> None:
        memory[retained.DEVICE] = self._warm_start
        memory[retained.DEVICE + 1 : retained.DEVICE + 5] = self._engine.active.to_bytes(4, "little")
        memory[_RETAINED_TRIPS] = self._charge_retries.remember()
        memory[_RETAINED_TRIPS + 1] = self._discharge_retries.remember()

    def recall(self, memory: bytearray) -> None:
        self._warm_start = bool(memory[retained.DEVICE])
        self._engine.impose(int.from_bytes(memory[retained.DEVICE + 1 : retained.DEVICE + 5], "little"))
        self._charge_retries.recall(memory[_RETAINED_TRIPS])
        self._discharge_retries.recall(memory[_RETAINED_TRIPS + 1])


class Protector1(ProtectorDevice):
    TARGETS = _targets(1)


class Protector3(ProtectorDevice):
    TARGETS = _targets(3)


class Protector10(ProtectorDevice):
    TARGETS = _targets(10)
