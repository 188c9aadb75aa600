"""Lets an adapter show an attribute that now belongs to something else."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def forwarded(path: str) -> "Any":
    """A property that reads and writes the end of a dotted path."""
    names = path.split(".")

    def owner(thing: object) -> object:
        for name in names[:-1]:
            thing = getattr(thing, name)
        return thing

    return property(
        lambda self: getattr(owner(self), names[-1]), lambda self, new: setattr(owner(self), names[-1], new)
    )


def bind(instance: object, *names: str) -> None:
    for name in names:
        setattr(instance, name, getattr(instance, name))
