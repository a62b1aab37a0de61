"""The picture of a spectrum: the two currents over k and ω, with the theory on top."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from nrcrystal.errors import InputError
from nrcrystal.plotting import style
from nrcrystal.waves.power import CURRENTS, check_is_a_spectrum

_DECADES = 3  # of power that the colours span
_SHOWN = 0.98  # the share of the power that the range of frequencies holds
_MOST_ROWS = 400  # of frequencies. More are averaged, since a pixel would show only one of them.


def plot(spectrum: xr.Dataset, axes: Sequence[Axes] | None = None) -> Figure:
    """Draw the power of the two currents over k and ω, and the theory's curves if it has them.

    - `spectrum`: a dataset from `Trajectory.spectrum` or `waves.spectrum`.
    - `axes`: two matplotlib axes to draw in. Without them, it makes a pyplot figure.

    Returns the figure.
    """
    check_is_a_spectrum(spectrum)
    if axes is not None:
        if np.shape(np.array(axes, object)) != (2,):
            raise InputError("axes must be two matplotlib axes, one for each current")
        draw_spectrum(axes, spectrum)
        return axes[0].get_figure(root=True)  # type: ignore[return-value]
    import matplotlib.pyplot as plt

    with style.theme():
        size = (style.PAGE_WIDTH, 3.2)
        figure = plt.figure(
            FigureClass=style.ShownOnce, figsize=size, dpi=130, layout="constrained"
        )
        draw_spectrum(figure.subplots(1, 2), spectrum)
    return figure


def draw_spectrum(axes: Sequence[Axes], spectrum: xr.Dataset) -> None:
    """Draw each current in one of the two axes, on one logarithmic scale."""
    limit = _highest_shown(spectrum)
    shown = spectrum[list(CURRENTS)].sel(omega=slice(-limit, limit))
    together = shown.sizes["omega"] // _MOST_ROWS + 1
    shown = shown.coarsen(omega=together, boundary="trim").mean()
    brightest = float(shown.to_dataarray().max()) or 1.0
    scale = LogNorm(brightest / 10**_DECADES, brightest, clip=True)
    for ax, name in zip(axes, CURRENTS, strict=True):
        power = np.maximum(shown[name].transpose("omega", "k"), brightest / 10**_DECADES)
        mesh = ax.pcolormesh(shown.k, shown.omega, power, norm=scale, cmap="magma", rasterized=True)
        ax.set(title=name, xlabel=rf"$k$ along {spectrum.direction_deg:.3g}°")
        ax.set_ylim(ax.get_ylim())  # the theory's curves must not widen it
        if "theory_omega" in spectrum:
            lines = ax.plot(spectrum.k, spectrum.theory_omega, "--", color="#5fe0ff", linewidth=0.7)
            lines[0].set_label("theory")
    axes[0].set_ylabel(r"$\omega$")
    axes[1].tick_params(labelleft=False)
    if "theory_omega" in spectrum:
        axes[0].legend(
            loc="upper left", labelcolor="white", frameon=True, facecolor="black", edgecolor="none"
        )
    bar = axes[1].figure.colorbar(mesh, ax=list(axes), label="power", aspect=30, pad=0.02)
    bar.outline.set_visible(False)


def _highest_shown(spectrum: xr.Dataset) -> float:
    """Return the |ω| that holds nearly all of the power and all of the theory, with a margin."""
    frequencies = np.abs(spectrum.omega.to_numpy())
    order = np.argsort(frequencies)
    power = (spectrum.longitudinal + spectrum.transverse).sum("k").to_numpy()
    below = np.cumsum(power[order])
    index = max(int(np.searchsorted(below, _SHOWN * below[-1])), min(len(order) - 1, 16))
    highest = frequencies[order[index]]
    if "theory_omega" in spectrum:
        highest = max(highest, np.abs(spectrum.theory_omega).max())
    return 1.25 * float(highest)
