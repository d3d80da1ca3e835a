"""The two kinds of foreseen error. Their messages say where, what, and what to do."""


class InputError(Exception):
    """An input or a setting cannot be used as it is. Commands exit with 2."""


class Failure(Exception):
    """Something outside failed, and may work later. Commands exit with 1."""
