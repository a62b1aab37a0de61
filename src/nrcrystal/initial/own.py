"""The initial states that a study's own functions make."""

from nrcrystal.initial.state import State, digest, further_digests
from nrcrystal.model import Box
from nrcrystal.user_code.calls import Call


def own_state(call: Call, box: Box, seed: int) -> State:
    state = call(box, seed)
    if not isinstance(state, State):
        raise call.error(
            f"returns {type(state).__name__}; a start must return a state, as in "
            "`return initial.State(positions, box)`"
        )
    if len(state.positions) < 2:
        raise call.error("returns a state with fewer than two particles")
    return state


def digest_of_state(state: State) -> str:
    species = None if state.species is None else state.species.tolist()
    further = further_digests(state.particles)
    return digest(state.positions, tuple(state.box), state.tilt, species, state.past, *further)
