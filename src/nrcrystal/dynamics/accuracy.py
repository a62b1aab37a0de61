"""The one accuracy setting, and what it stands for. `docs/performance.md` has errors and costs."""

from typing import Literal, NamedTuple

Method = Literal["fast", "direct"]
Accuracy = Literal["draft", "standard", "high"]


class Resolution(NamedTuple):
    cutoff: float  # of the near field
    mesh_spacing: float  # of the far field
    step_share: float  # the time step, over that of the standard setting
    mesh_strain: float  # by which a flow deforms the cell before the mesh follows


RESOLUTIONS: dict[Accuracy, Resolution] = {
    "draft": Resolution(cutoff=3.4, mesh_spacing=0.65, step_share=1.8, mesh_strain=5e-3),
    "standard": Resolution(cutoff=3.8, mesh_spacing=0.6, step_share=1.0, mesh_strain=2e-3),
    "high": Resolution(cutoff=5.6, mesh_spacing=0.45, step_share=0.3, mesh_strain=5e-4),
}
