"""The errors that a user can cause, and put right."""


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place and the remedy."""


class TooLargeError(InputError):
    """The exact solver was asked for more plans than it enumerates."""


class NoFeasiblePlanError(RuntimeError):
    """No plan meets every constraint, or a search met none.

    ``binding`` names the constraints in the way, and ``changes`` holds single settings that each admit a plan.
    """

    def __init__(self, message: str, binding: tuple[str, ...] = (), changes: dict[str, object] | None = None) -> None:
        super().__init__(message)
        self.binding = binding
        self.changes = changes or {}
