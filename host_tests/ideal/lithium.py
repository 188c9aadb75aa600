"""The lithium state machine between an ideal converter and two ideal cells, with time cut as a test likes."""

from picocharge.chargers.lithium.charger import LithiumCharger

from picocharge.channel.pack import Pack
from picocharge.chargers.lithium.limits import Limits
from picocharge.storage import settings

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
TICK = 100  # a board steps its charger this often
OFF, CELL1, CELL2, PACK = 0, 1, 2, 3
NOTHING = (OFF, 0)
ALONE = (CELL1, CELL2)


def limits(**changes):
    return Limits(settings.changed("lithium", settings.defaults("lithium"), {"charge_ma": 1000} | changes))


def reading(first_mv, second_mv, current_ma=0):
    pack = Pack()
    pack.cell_mv[:] = first_mv, second_mv
    pack.lowest_mv, pack.highest_mv = sorted(pack.cell_mv)
    pack.current_ma = current_ma
    return pack


def pair(cell, its_mv, other_mv):
    """Two voltages, so that a test can try each cell in the same part."""
    return (other_mv, its_mv) if cell else (its_mv, other_mv)


class Bench:
    """Without `mohm` and `mv_per_mah`, the cells are sources that read what `set` says."""

    def __init__(self, first_mv, second_mv, mohm=(0, 0), mv_per_mah=(0, 0), **changes):
        self.changes = changes
        self.charger = LithiumCharger(limits())
        self.configure()
        self.mohm, self.mv_per_mah = mohm, mv_per_mah
        self.allowed, self.long_timer = True, False
        self.mah = [0, 0]
        self.now_ms = 0
        self.set(first_mv, second_mv)

    def configure(self, **changes):
        self.changes.update(changes)
        self.charger.configure(limits(**self.changes))

    def set(self, first_mv, second_mv, ma=None):
        """With `ma`, that current flows through any route, whatever is asked for."""
        self.rest_mv, self.forced_ma = [first_mv, second_mv], ma
        return self

    @property
    def state(self):
        return self.charger.state

    @property
    def outcome(self):
        return self.charger.state, self.charger.reason

    @property
    def demand(self):
        return (self.charger.route, self.charger.current_ma) if self.charger.route else NOTHING

    def flowing_ma(self):
        route, current_ma = self.demand
        if route and self.forced_ma is not None:
            return self.forced_ma
        for cell in (0, 1):
            if route >> cell & 1 and self.mohm[cell]:
                room_mv = max(self.charger.limits.charge_mv - self.rest_mv[cell], 0)
                current_ma = min(current_ma, room_mv * 1000 / self.mohm[cell])
        return current_ma

    def step(self, elapsed_ms=TICK):
        """One reading, taken after the last demand has stood for `elapsed_ms`."""
        current_ma, route = self.flowing_ma(), self.charger.route
        cell_mv = list(self.rest_mv)
        for cell in (0, 1):
            if route >> cell & 1:
                cell_mv[cell] += current_ma * self.mohm[cell] / 1000
                self.mah[cell] += current_ma * elapsed_ms / HOUR
                self.rest_mv[cell] += current_ma * elapsed_ms / HOUR * self.mv_per_mah[cell]
        self.pack = reading(round(cell_mv[0]), round(cell_mv[1]), round(current_ma))
        self.pack.long_timer = self.long_timer
        self.now_ms += elapsed_ms
        self.charger.step(self.pack, elapsed_ms, self.allowed)
        return self

    def run(self, duration_ms, step_ms=TICK):
        """Returns every demand that was made."""
        return {self.step(step_ms).demand for _ in range(duration_ms // step_ms)}

    def wait(self, happened, within_ms, step_ms=TICK):
        """Returns how long it took."""
        start_ms = self.now_ms
        while not happened():
            assert self.now_ms - start_ms < within_ms, f"still {self.outcome}, asking for {self.demand}"
            self.step(step_ms)
        return self.now_ms - start_ms

    def until(self, state, within_ms=5 * SECOND, step_ms=TICK):
        return self.wait(lambda: self.charger.state == state, within_ms, step_ms)

    def until_route(self, route, within_ms=5 * SECOND, step_ms=TICK):
        return self.wait(lambda: self.charger.route == route, within_ms, step_ms)

    def start(self):
        """Runs until a pack that has just gone in gets its first current."""
        self.wait(lambda: self.state != "idle" and self.charger.route, 5 * SECOND)
        return self

    def rest(self):
        """Runs through the next rest, until there is current again."""
        self.until_route(OFF)
        self.wait(lambda: self.charger.route, 2 * SECOND)
        return self

    def fill(self):
        """Both cells stand at the charge voltage and take nothing."""
        self.set(self.charger.limits.charge_mv, self.charger.limits.charge_mv, ma=0)
        self.wait(lambda: self.state in ("full", "rest"), 10 * SECOND, 100)
        self.forced_ma = None
        return self

    def swap(self, first_mv, second_mv):
        """Takes the pack out for long enough, and puts another in."""
        self.set(0, 0).run(3000, 100)
        return self.set(first_mv, second_mv)

    def stays_off(self):
        """Nothing is asked for, and nothing changes, over the next seconds and then hours."""
        before = self.outcome
        return self.run(3 * SECOND, 100) | self.run(10 * HOUR, HOUR) == {NOTHING} and self.outcome == before
