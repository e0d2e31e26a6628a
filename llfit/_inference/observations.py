"""What the models add to the reader, and the path under which release 0.1.0 pickled their rows."""

from typing import TYPE_CHECKING, Any

from .._tables import Observations as Rows
from .._tables.released import observations_from_0_1


def require_counts(observations: Rows) -> Rows:
    if not observations.has_whole_weights:
        raise ValueError("In some rows weights is not a whole number. Weights are counts of identical rows.")
    return observations


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a pickled model, as they are today."""
    if isinstance(state["_observations"], Rows):
        return state
    observations = observations_from_0_1(state, state["data"].ynames)
    kept = {name: value for name, value in state.items() if name not in ("_formula", "_index")}
    return {**kept, "_observations": observations, "n_dropped": observations.n_dropped}


if TYPE_CHECKING:
    Observations = Rows
else:

    class Observations(tuple):
        """Receives the stored fields."""

        def __new__(cls, *fields: Any) -> "Observations":
            return super().__new__(cls, fields)
