"""The waves in a run or in anyone's tracks: their spectrum, its peaks, and its picture."""

from typing import TYPE_CHECKING

from nrcrystal.lazy import on_demand

if TYPE_CHECKING:
    from nrcrystal.waves.dispersion import peaks
    from nrcrystal.waves.picture import plot
    from nrcrystal.waves.tracks import spectrum

__all__ = ["peaks", "plot", "spectrum"]
__getattr__ = on_demand(__name__, peaks="dispersion", plot="picture", spectrum="tracks")
