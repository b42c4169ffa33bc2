"""The readout errors of a qubit, as a config simulates them or as a user states them."""

from typing import Annotated, Self

from pydantic import (
    model_validator,
)

from qcns.config.values import (
    Nullable,
    Probability,
    Section,
    option,
)


class Readout(Section):
    """The readout's two error rates, as probabilities.

    `survived_as_lost` is the chance that a qubit in its prepared state is read as the opposite
    state. `lost_as_survived` is the chance of the reverse mistake.
    """

    survived_as_lost: Probability = 0
    lost_as_survived: Probability = 0

    @model_validator(mode="after")
    def _has_contrast(self) -> Self:
        """Refuse two readout error rates that sum to 1 or more, which leaves no contrast."""
        if (self.survived_as_lost or 0) + (self.lost_as_survived or 0) >= 1:
            raise ValueError(
                "the two rates must sum to less than 1. They are the readout's error "
                "probabilities, survived_as_lost and lost_as_survived. Check that each is an "
                "error, such as 0.02, and not a fidelity"
            )
        return self


class StatedReadout(Readout):
    """The readout error that a user states for measured counts.

    If one of the two rates is None, it is unknown. If both are None, the readout is perfect.
    """

    survived_as_lost: Annotated[Probability | None, Nullable] = option(
        "the chance that the prepared state is read as the opposite one", "P"
    )  # type: ignore[assignment]
    lost_as_survived: Annotated[Probability | None, Nullable] = option(
        "the chance that the opposite state is read as the prepared one", "P"
    )  # type: ignore[assignment]
