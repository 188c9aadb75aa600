"""The littlefs image that stock MicroPython mounts on a Pico."""

from collections.abc import Mapping
from posixpath import dirname

from littlefs import LittleFS, LittleFSError, UserContext

from picocharge_tools.errors import Failure

START = 0x100A_0000
SIZE = 352 * 4096

# These must be MicroPython's own: it silently reformats what it cannot mount.
PARAMETERS = {
    "block_size": 4096,
    "block_count": 352,
    "read_size": 32,
    "prog_size": 256,
    "cache_size": 1024,
    "lookahead_size": 32,
    "block_cycles": 100,
    "name_max": 255,
    "disk_version": 0x0002_0001,
}
# A larger file takes a whole block. A smaller one lies in its directory, and so slows every import that searches that.
_INLINE_BYTES = 160


def make_filesystem(files: Mapping[str, bytes]) -> bytes:
    """The whole partition, blank blocks too.

    A directory lives in two blocks and littlefs believes the one with the higher revision, so a block left over
    from the Pico's last use could outvote ours.
    """
    flash = UserContext(SIZE)
    filesystem = LittleFS(flash, mount=True, filename_encoding="utf-8", inline_max=_INLINE_BYTES, **PARAMETERS)
    for path, content in sorted(files.items()):
        try:
            if dirname(path):
                filesystem.makedirs(dirname(path), exist_ok=True)
            with filesystem.open(path, "wb") as file:
                file.write(content)
        except (LittleFSError, OSError) as error:
            raise Failure(f"{path} cannot be stored in the Pico's {SIZE // 1024} kB filesystem: {error}") from error
    filesystem.unmount()
    return bytes(flash.buffer)
