"""The error of a run that cannot finish."""

from ._support.checks import when


class SolverError(RuntimeError):
    """A run could not reach its last output time.

    Attributes
    ----------
    time : float
        The time that it did reach.
    cause : str
        The likely cause, and a remedy.
    """

    def __init__(self, time: float, cause: str) -> None:
        super().__init__(time, cause)
        self.time, self.cause = time, cause

    def __str__(self) -> str:
        return f"The run stopped at t = {when(self.time)}: {self.cause}."
