"""The commands go by what a board says that it can do, and still work with firmware that does not say."""

import re
from dataclasses import replace

import pytest

from picocharge.abilities import ABILITIES
from picocharge.console import messages
from picocharge_tools.boards import board_names
from picocharge_tools.connection.abilities import Abilities


@pytest.fixture
def strip_status(monkeypatch):
    """From then on, virtual boards leave these keys out of their status, as older firmware does."""
    whole = messages.add_board

    def strip(*keys):
        monkeypatch.setattr(messages, "add_board", lambda *of: {k: v for k, v in whole(*of).items() if k not in keys})

    return strip


@pytest.mark.parametrize("board", board_names())
def test_older_firmware_is_understood_and_shown_alike(tool, strip_status, board):
    port = ("--port", f"sim:{board}")
    said, shown = tool("status", "--json", *port).json(), tool("status", *port).out
    strip_status("abilities")
    older = tool("status", "--json", *port).json()
    assert "abilities" in said and "abilities" not in older
    assert Abilities.of(older) == replace(Abilities.of(said), runs_procedures=False)
    assert re.sub(r"\d", "0", tool("status", *port).out) == re.sub(r"\d", "0", shown)  # it is read at another moment


def test_an_older_protector_stops_and_switches_on_again(tool, strip_status):
    strip_status("abilities")
    assert "Stopped" in tool("stop", "--port", "sim:bms1s").out
    assert "Discharge FET on" in tool("start", "--port", "sim:bms1s").out


def test_an_older_charger_starts_one_slot_only_if_it_can(tool, strip_status):
    start = ("start", "discharge", "--slot", 2, "--port", "sim:nimh4")
    strip_status("abilities")
    assert "Slot 2: discharge" in tool(*start).out
    strip_status("abilities", "slot_program")
    assert "starts all slots together" in tool(*start, expect=1).err


def test_the_boards_word_counts_and_a_fact_from_later_firmware_is_ignored(tool, monkeypatch):
    monkeypatch.setitem(ABILITIES, "nimh", ABILITIES["nimh"] | {"starts_one_slot": False, "heats": True})
    assert "starts all slots together" in tool("start", "--slot", 2, "--port", "sim:nimh4", expect=1).err
