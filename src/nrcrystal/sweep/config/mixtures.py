"""Species, as a config states them."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from nrcrystal.errors import InputError
from nrcrystal.model.species import Species, as_species
from nrcrystal.sweep.config.validation import Number, Settings, automatic

_MOST_MIXTURES = 100_000


class KindSettings(Settings):
    share: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None, description="Of all particles, for a state that has no species yet."
    )
    size: Number = Field(
        1.0, gt=0, description="Between two of mean size s, the force is F(R/s)/s."
    )
    mobility: Number = Field(1.0, gt=0, description="The speed that a unit force gives.")
    mass: Number = Field(1.0, gt=0, description="Multiplies the `mass` of the run.")


def _species(value: Any) -> Species | None:
    if automatic(value) is None:
        return None
    if not isinstance(value, Mapping):
        raise ValueError("should name each, as in {A: {share: 0.5}, B: {share: 0.5, size: 1.4}}")
    given = {
        name: KindSettings.checked(numbers or {}, f"species {name}").model_dump(exclude_none=True)
        for name, numbers in value.items()
    }
    return as_species(given)


Mixture = Annotated[Species | None, PlainValidator(_species)]


def mixtures_in(given: Any, values_of: Callable[[Any], list[Any]]) -> list[Any]:
    """One for each combination, if any number of a species is a list or a range."""
    if not isinstance(given, Mapping):
        return [given]
    choices = {
        (name, key): values_of(values)
        for name, numbers in given.items()
        if isinstance(numbers, Mapping)
        for key, values in numbers.items()
    }
    if math.prod(map(len, choices.values())) > _MOST_MIXTURES:
        raise InputError(f"species has more than the limit of {_MOST_MIXTURES:,} combinations")
    mixtures = []
    for combination in itertools.product(*choices.values()):
        mixture = dict(given)
        for (name, key), value in zip(choices, combination, strict=True):
            mixture[name] = {**mixture[name], key: value}
        mixtures.append(mixture)
    return mixtures
