"""How one nickel cell is charged. Readings at rest and time go in; a state and a current come out."""


def __getattr__(name: str) -> object:
    from picocharge.released import old_name

    return old_name("chargers.nimh", name)
