"""The USB serial port, used only in ways that cannot block."""

import select
import sys
import time

from picocharge.hal import rp2_registers as registers
from picocharge.native import const

_SEND_BYTES = const(40)
_AWAKE_US = const(2500)  # after a frame. The bus counts as suspended once it has been silent for 3 ms


class Port:
    def __init__(self) -> None:
        self._byte = bytearray(1)
        self._frame = 0
        self._frames_seen = self._heard = False
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self.poll()  # the first call allocates, which an interrupt must not

    def poll(self) -> None:
        """Run the USB stack."""
        self._readable.ipoll(0)

    def receive(self) -> int:
        for _ in self._readable.ipoll(0):
            sys.stdin.buffer.readinto(self._byte)
            self._heard = True
            self._frames_seen = self._frames_seen or registers.usb_frame() != 0
            return self._byte[0]
        return -1

    def send(self, data: bytes, start: int) -> int:
        """A port that polls as writable promises one free byte, and writing more could block for 500 ms.

        With the PC asleep or unplugged it polls as writable even when full, and a write never returns.
        """
        if not self._pc_is_awake():
            return start
        started_us = time.ticks_us()
        end = min(start + _SEND_BYTES, len(data))
        while start < end:
            for _ in self._writable.ipoll(0):
                break
            else:
                return start
            if time.ticks_diff(time.ticks_us(), started_us) > _AWAKE_US:
                break
            self._byte[0] = data[start]
            sys.stdout.buffer.write(self._byte)
            start += 1
        return start

    def _pc_is_awake(self) -> bool:
        before, self._frame = self._frame, registers.usb_frame()
        self._frames_seen = self._frames_seen or before != self._frame
        if not self._frames_seen:
            return self._heard  # no real PC can send a byte without frames, so this is an emulator that has none
        return before != self._frame and registers.await_usb_frame() != 0
