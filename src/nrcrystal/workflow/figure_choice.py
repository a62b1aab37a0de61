"""Which figures a study gets by default."""

from collections.abc import Sequence
from typing import NamedTuple

from nrcrystal.errors import InputError
from nrcrystal.sweep.config.load import Study
from nrcrystal.sweep.config.validation import suggestion


class _Offer(NamedTuple):
    name: str
    files: list[str]
    suits: bool
    needs_phases: bool
    where: str


class FigureChoice:
    """Any file of rules offers its figures here, and the config's `include` chooses among them."""

    def __init__(self, study: Study) -> None:
        self._include = study.figures.include
        self._has_phases = study.fit.along == "alpha_deg"
        self._offers: dict[str, _Offer] = {}  # by their names in small letters

    def offer(
        self,
        name: str,
        files: Sequence[str],
        *,
        suits: bool = False,
        needs_phases: bool = False,
        where: str = "",
    ) -> None:
        """Make a name stand for some files.

        - `suits`: whether it is made if the config names no figures.
        - `needs_phases`: whether it shows curves that are fitted against `alpha_deg`.
        - `where`: the place of a user's function that draws it, for messages.
        """
        earlier = self._offers.get(name.lower())
        if earlier is not None:
            raise InputError(
                f"{where or earlier.where or 'Snakefile'}: the name of the figure {name} clashes "
                "with that of another figure; give it another name"
            )
        self._offers[name.lower()] = _Offer(name, list(map(str, files)), suits, needs_phases, where)

    def is_chosen(self, name: str) -> bool:
        if self._include is not None:
            return name.lower() in map(str.lower, self._include)
        offer = self._offers[name.lower()]
        return offer.suits and (self._has_phases or not offer.needs_phases)

    def files(self) -> list[str]:
        chosen = (offer for offer in self._offers.values() if self.is_chosen(offer.name))
        return [file for offer in chosen for file in offer.files]

    def check(self) -> None:
        """Refuse a name that nothing has offered. Call it once all the rules have been read."""
        for name in self._include or ():
            offer = self._offers.get(name.lower())
            if offer is None:
                known = [each.name for each in self._offers.values()]
                raise InputError(f"figures: include = {name} is unknown; {suggestion(name, known)}")
            if offer.needs_phases and not self._has_phases:
                raise InputError(f"figures: {name} needs curves along alpha_deg; see fit: along")
