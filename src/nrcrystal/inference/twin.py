"""The twin: a simulation of the estimate, filmed as the data was.

A regression on a movie is biased by the time between frames, by errors of location and by missed
particles. The twin has the same biases, and its true force is known. So the estimate is changed
until the twin's moments are those of the data.
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.pair_terms import pair_terms
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.integrate import Integrator
from nrcrystal.dynamics.stepping.step import Stepping
from nrcrystal.errors import InputError
from nrcrystal.inference.felt import Noise
from nrcrystal.inference.movie import Movie, Shot
from nrcrystal.initial.disorder import separated
from nrcrystal.initial.state import State
from nrcrystal.model import Box, Force
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.species import Kind, Species

_FEWEST, _MOST = 800, 3000  # particles
_USUAL_STEPS, _MOST_STEPS = 40, 400  # in a frame


def periodic_patch(movie: Movie, cutoff: float) -> State:
    """A periodic sample like the data: its fullest frame, or a rectangle from within that."""
    shot = max(movie.shots[::-1], key=lambda each: int(each.inner.sum()))
    z, cell, kinds = shot.cell.wrap(shot.positions), shot.cell, shot.kinds
    if cell.is_plain and not cell.a.imag and len(z) <= _MOST:
        z, sides = z - cell.origin, np.array([cell.lx, cell.ly])
    else:
        z = z - z[shot.inner].mean()
        sides = 3 * np.array([z.real.std(), z.imag.std()])  # which lies within a round view too
        sides *= min(1, math.sqrt(_MOST / movie.density / sides.prod())) * (
            1 if cell.is_plain else 0.93
        )
        inside = (np.abs(z.real) < sides[0] / 2) & (np.abs(z.imag) < sides[1] / 2)
        z, kinds = z[inside] + complex(*sides) / 2, kinds[inside]
    scale = math.sqrt(len(z) / movie.density / sides.prod())
    z, sides = scale * z, scale * sides
    while len(z) < _FEWEST or sides.min() < 2.5 * cutoff:
        shorter = int(sides.argmin())
        z = np.concatenate([z, z + sides[shorter] * (1, 1j)[shorter]])
        sides[shorter], kinds = 2 * sides[shorter], np.tile(kinds, 2)
    box = Box(*sides.tolist())
    names = np.array(movie.names)[kinds] if movie.names else None
    return State(separated(z, box), box, species=names)


def _next_frame(integrator: Integrator, now: Instant) -> Instant:
    if integrator.rule.longest(now.survey, now.closest) < 1 / _MOST_STEPS:
        raise InputError(
            "the force that fits this movie is too steep to be simulated at its frame rate, or "
            "makes the particles collapse. Film faster, or check that the tracks are right and "
            "that the particles do not propel themselves"
        )
    return integrator.advance(now, 1.0)


class Twin:
    """Each film goes on from where the last one ended."""

    def __init__(self, data: Movie, cutoff: float, seed: int) -> None:
        self.state, self._data, self._seed = periodic_patch(data, cutoff), data, seed
        self._generator, self._draws = np.random.default_rng(seed), 0
        self._kinds = np.zeros(len(self.state.positions), int)
        if self.state.species is not None:
            self._kinds = np.searchsorted(data.names, self.state.species)

    def film(self, force: Force, noises: list[Noise], steps: float, settling: int) -> Movie:
        """Return a movie with the noise of each species, and about so many `steps` of particles.

        It begins after `settling` frames.
        """
        z, cell, names = self.state.positions, self.state.box.cell, self.state.species
        temperatures, variances = np.array(noises)[self._kinds].T
        location_error, temperature = np.sqrt(variances), noises[0].temperature
        species = Species(tuple(map(Kind, self._data.names))) if self._data.names else None
        pairs = Interaction.of(force, cell, species=species).among(names)
        integrator, now = self._start(pairs, temperatures / temperature, temperature)
        for _ in range(settling):
            now = _next_frame(integrator, now)
        shots, (places, seen) = [], self._seen(now.positions, location_error)
        for _ in range(max(math.ceil(steps / len(z)), 20)):
            integrator.kicked = kicks = np.zeros_like(z)
            now = _next_frame(integrator, now)
            later, still = self._seen(now.positions, location_error)
            onward = np.where(still, np.cumsum(still) - 1, -1)[seen]
            inner = np.ones(len(onward), bool)
            moves, kinds = (later - places)[seen], self._kinds[seen]
            shots.append(Shot(places[seen], cell, inner, onward, moves, kinds, kicks[seen]))
            places, seen = later, still
        self.state, self._draws = State(now.positions, self.state.box, species=names), now.draws
        shots[-1].onward[:] = -1
        return self._data._replace(shots=shots)

    def _start(
        self, pairs: Interaction, mobility: FloatArray, temperature: float
    ) -> tuple[Integrator, Instant]:
        z, stepping = self.state.positions, Stepping(temperature, self._seed)
        terms = pair_terms(pairs, z, "fast", "standard", noisy=True)
        integrator = Integrator(terms, mobility, pairs, stepping)
        now = integrator.begin(z, draws=self._draws)
        # A faint, rough estimate asks for very short steps. They are then held to stability alone.
        if integrator.rule.longest(now.survey, now.closest) < 1 / _USUAL_STEPS:
            stepping = stepping._replace(time_step=1 / _USUAL_STEPS)
            integrator = Integrator(terms, mobility, pairs, stepping)
        return integrator, now

    def _seen(self, positions: ComplexArray, error: FloatArray) -> tuple[ComplexArray, np.ndarray]:
        """Where a camera would place the particles, and which of them it would find."""
        blur = error * self._generator.normal(size=(len(positions), 2)).view(complex)[:, 0]
        return positions + blur, self._generator.random(len(positions)) >= self._data.loss
