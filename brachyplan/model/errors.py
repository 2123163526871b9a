"""The errors that a user can do something about."""


class InputError(Exception):
    """Bad input. The message names the thing, the cause and the way out."""


class Question(InputError):
    """A choice that changes the dose and that the files do not settle.

    `topic` is a field of `FileChoices`, "source", "aim" or "role:NAME". `cause` suits any face of the program; the full
    message adds the command line's way to answer.
    """

    def __init__(self, topic: str, cause: str, way_out: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(topic, cause, way_out, choices)
        self.topic = topic
        self.cause = cause
        self.way_out = way_out
        self.choices = choices

    def __str__(self) -> str:
        listed = f": {', '.join(self.choices)}" if self.choices else ""
        return f"{self.cause} {self.way_out}{listed}."


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"{seed} cannot be a seed. Give --seed a whole number from 0 up.")
