"""How lithium cells are charged. Readings and time go in; a current for some of the cells comes out."""


def __getattr__(name: str) -> object:
    from picocharge.released import old_name

    return old_name("chargers.lithium", name)
