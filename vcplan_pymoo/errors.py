"""The errors that a user can cause, and put right."""


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place and the remedy."""


class TooLargeError(InputError):
    """The exact solver was asked for more plans than it enumerates."""


class NoTimetableError(InputError):
    """A plan has its figures, but cannot be turned into trains."""


class NoFeasiblePlanError(RuntimeError):
    """No plan meets every constraint, or a search met none.

    Args:
        message: What is in the way, for a reader.
        binding: The names of the constraints that the nearest plan breaks. Kept as an attribute.
        changes: Scenario keys with new values, each of which alone would admit a plan. Kept as an attribute.
    """

    def __init__(self, message: str, binding: tuple[str, ...] = (), changes: dict[str, object] | None = None) -> None:
        super().__init__(message)
        self.binding = binding
        self.changes = changes or {}
