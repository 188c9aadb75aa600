import runpy
from dataclasses import fields
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from picocharge_tools.sim.cells import lithium
from picocharge_tools.sim.cells.lithium import LfpCell, NcaCell, NmcCell

every_model = pytest.mark.parametrize("model", [NcaCell, NmcCell, LfpCell])

# Phillip Kollmeyer's Panasonic 18650PF, about half full: mΩ at 1 s, by °C and by the discharge's C-rate.
MEASURED_NCA_MOHM = {
    25: {0.5: 29.8, 1: 30.5, 2: 30.5, 4: 30.4, 6: 30.2},
    0: {0.5: 68.9, 1: 69.3, 2: 66.8, 4: 61.7, 6: 57.8},
}


@pytest.fixture(scope="module")
def fitting():
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "tools/scripts/fit_lithium.py"))


def hold(cell, amps, seconds, step_s=0.1):
    for _ in range(round(seconds / step_s)):
        cell.step(amps, step_s)
    return cell.emf_v + amps * cell.ohms


def test_nca_follows_the_recorded_charge_that_it_was_not_fitted_to(fitting, measured_logs):
    score = fitting.score(measured_logs / "lithium", "pan18650pf_cccv_25c_new")
    assert score["rms_mv"] < 30
    assert score["model_s"] == approx(score["recorded_s"], rel=0.10)
    assert score["rms_k"] < 1.5


@pytest.mark.parametrize("name", ["a123_lfp_cccv_1c", "a123_lfp_cccv_2c"])
def test_lfp_tapers_when_the_recorded_cell_does(fitting, measured_logs, name):
    score = fitting.score(measured_logs / "lithium", name)
    assert score["model_s"] == approx(score["recorded_s"], rel=0.10)
    assert score["rms_mv"] < 50


@pytest.mark.parametrize(("celsius", "highest_c"), [(25, 6), (0, 4)])  # beyond that the cold cell is not linear
def test_nca_has_the_measured_resistance_one_second_into_a_pulse(celsius: int, highest_c: int) -> None:
    for rate, measured_mohm in MEASURED_NCA_MOHM[celsius].items():
        if rate <= highest_c:
            cell, amps = NcaCell(2900, 0.46), -2.9 * rate
            cell.temperature_c = cell.ambient_c = celsius
            cell.step(0, 0)
            rested_v = cell.emf_v
            assert 1000 * (hold(cell, amps, 1) - rested_v) / amps == approx(measured_mohm, rel=0.15), rate


@pytest.mark.parametrize("celsius", MEASURED_NCA_MOHM)
def test_the_script_finds_the_measured_pulses(fitting: SimpleNamespace, measured_logs: Path, celsius: int) -> None:
    pulses = fitting.lithium_pulses(measured_logs / "lithium", f"pan18650pf_pulses_{celsius}c")
    found = {round(-pulse.change_a / 2.9, 1): pulse.measured_mohm for pulse in pulses}
    assert found == approx(MEASURED_NCA_MOHM[celsius], abs=0.1)
    assert pulses[1].model_mohm == approx(pulses[1].measured_mohm, rel=0.15)


@pytest.mark.parametrize("name", ["a123_lfp_cccv_1c", "a123_lfp_cccv_2c"])
def test_an_empty_lfp_cell_has_the_measured_resistance_one_second_into_a_charge(fitting, measured_logs, name):
    (pulse,) = fitting.lithium_pulses(measured_logs / "lithium", name)
    assert pulse.model_mohm == approx(pulse.measured_mohm, rel=0.05)


def test_nmc_of_low_resistance_follows_a_high_rate_pack(fitting, measured_logs):
    log = fitting.read_charge(measured_logs / "lithium", "pack4s_icharger_2c")
    for seconds in (1, 3, 10):
        volts, amps = (np.interp(log[0, 0] + seconds, log[:, 0], log[:, column]) for column in (1, 2))
        cell = NmcCell(2200, 0.53, 0.007)
        cell.temperature_c = cell.ambient_c = log[0, 3]
        cell.step(0, 0)
        rested_v = cell.emf_v
        assert hold(cell, amps, seconds) - rested_v == approx((volts - log[0, 1]) / 4, rel=0.05)


@pytest.mark.long
def test_the_models_hold_the_figures_that_the_fit_gives(fitting, measured_logs):
    for name, fitted in fitting.fit_all(measured_logs / "lithium").items():
        for field in fields(fitted):
            held = np.array(getattr(getattr(lithium, name), field.name))
            assert held == approx(np.array(getattr(fitted, field.name)), rel=0.03), (name, field.name)


@every_model
@pytest.mark.parametrize("capacity_mah", [1, 100_000])
def test_one_c_rate_gives_one_curve_at_any_size_and_small_cells_stay_cooler(model, capacity_mah):
    cell, usual = model(capacity_mah, 0.1), model(2900, 0.1)
    assert hold(cell, capacity_mah / 500, 600) == approx(hold(usual, 5.8, 600), abs=0.06)
    assert (cell.temperature_c < usual.temperature_c) == (capacity_mah < 2900)
    assert usual.temperature_c > 25.3
    assert cell.soc == approx(0.1 + 1 / 3)


@every_model
@pytest.mark.parametrize("step_s", [0.001, 1, 60])
def test_the_step_length_hardly_matters(model, step_s):
    assert hold(model(2900, 0.3), 2.9, 60, step_s) == approx(hold(model(2900, 0.3), 2.9, 60, 0.01), abs=0.003)


@every_model
def test_a_long_rest_ends_at_the_open_circuit_voltage_and_the_air_temperature(model):
    cell = model(2900, 0.3)
    hold(cell, 5.8, 300)
    assert cell.emf_v > cell.ocv_v + 0.02
    cell.step(0, 1e9)
    assert (cell.emf_v, cell.temperature_c) == approx((cell.ocv_v, 25))


@every_model
def test_the_voltage_rises_all_the_way_from_dead_to_overcharged(model):
    volts = [model(1000, permille / 1000).ocv_v for permille in range(-30, 1100)]
    assert all(0 < higher - lower < 0.15 for lower, higher in pairwise(volts))
    assert volts[0] == approx(0)
    assert volts[-1] > model.chemistry.limit_v
    assert model(1000, 1e6).ocv_v == 5


def test_less_resistance_scales_the_relaxation_too_and_more_is_ohmic():
    low, high = NcaCell(2900, 0.5, 0.005), NcaCell(2900, 0.5, 0.015)
    assert (low.ohms, high.ohms) == approx((0.005, 0.015))
    new, worn = NcaCell(2900, 0.5), NcaCell(2900, 0.5, 0.1)
    assert hold(worn, 0.1, 30) - hold(new, 0.1, 30) == approx(0.1 * (worn.ohms - new.ohms), rel=0.01)
    assert hold(high, 0.1, 30) - high.ocv_v == approx(3 * (hold(low, 0.1, 30) - low.ocv_v), rel=0.01)


def test_assigned_values_take_effect_at_an_empty_step():
    cell = NcaCell(2900, 0.2)
    cell.soc, cell.capacity_mah, cell.resistance_ohm, cell.temperature_c = 0.8, 1000, 0.1, 0
    cell.step(0, 0)
    assert cell.emf_v == approx(NcaCell(1000, 0.8).ocv_v)
    assert 0.15 < cell.ohms < 0.3
    assert cell.temperature_c == 0
    cell.step(1, 360)
    assert cell.soc == approx(0.9)


def test_a_leak_warms_the_cell_and_drains_it_to_nothing():
    cell = NmcCell(1000, 0.5)
    cell.leak_a = 0.1
    hold(cell, 0, 3600, step_s=10)
    assert cell.soc == approx(0.4)
    assert cell.temperature_c > 27
    assert hold(cell, 0, 100_000, step_s=100) == approx(0)
    cell.leak_a = 0
    cell.step(1, 360)
    assert cell.ocv_v > 3


@pytest.mark.parametrize(
    ("model", "volts", "amps", "celsius", "harm"),
    [
        (NcaCell, 4.29, 1, 25, None),
        (NcaCell, 4.31, 0.01, 25, "charged above 4.30 V"),
        (NmcCell, 4.31, 0.01, 25, "charged above 4.30 V"),
        (NcaCell, 4.40, 0, 25, None),
        (LfpCell, 3.89, 1, 25, None),
        (LfpCell, 3.91, 1, 25, "charged above 3.90 V"),
        (NcaCell, 2.01, -1, 25, None),
        (NcaCell, 1.99, -0.01, 25, "discharged below 2.00 V"),
        (NcaCell, 1.50, -0.0002, 25, None),
        (NcaCell, 1.50, 0.1, 25, None),
        (NcaCell, 3.70, 1, -0.5, None),
        (NcaCell, 3.70, 0.11, -2, "charged while frozen"),
        (NcaCell, 3.70, 0.09, -2, None),
        (NcaCell, 3.70, -1, -20, None),
        (NcaCell, 3.70, 1, 59, None),
        (NcaCell, 3.70, 0.11, 61, "charged above 60 °C"),
    ],
)
def test_damage(model, volts, amps, celsius, harm):
    cell = model(2000, 0.5)
    cell.temperature_c = celsius
    assert cell.damage(volts, amps) == harm
