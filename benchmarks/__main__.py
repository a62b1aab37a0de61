"""Run the named benchmarks, or all of them, and print Markdown tables."""

import argparse
import os
import platform

from benchmarks import (
    accuracy,
    brownian,
    defects,
    disks,
    disorder,
    inertia,
    inference,
    kernel,
    laws,
    loads,
    mixtures,
    order,
    peer,
    pictures,
    prediction,
    prediction_errors,
    scaling,
    simulation,
    workflow,
)
from nrcrystal.jit import use_threads

SECTIONS = {
    "fair": disks.like_for_like,
    "features": disks.with_features,
    "sizes": disks.with_size,
    "peer": peer.settings,
    "simulation": simulation.against_lammps,
    "brownian": brownian.against_fix_brownian,
    "langevin": inertia.against_fix_langevin,
    "inertia": inertia.speed,
    "sweep": workflow.default_sweep,
    "point": workflow.point,
    "tiny-runs": workflow.tiny_runs,
    "defects": defects.against_freud,
    "rates": defects.error_rates,
    "polycrystals": defects.polycrystals,
    "scaling": scaling.with_size,
    "million": workflow.million,
    "threads": scaling.with_threads,
    "accuracy": accuracy.against_direct,
    "kernel": kernel.profile,
    "direct": simulation.direct_against_a_plain_loop,
    "liquid": disorder.liquid_against_crystal,
    "liquid-scaling": disorder.liquid_with_size,
    "analysis": order.share_of_analysis,
    "laws": laws.against_a_power,
    "set-up": laws.setting_up,
    "loads": loads.cost,
    "loads-scaling": loads.with_size,
    "shear": loads.against_fix_deform,
    "infer": inference.targets,
    "infer-time": inference.speed,
    "pictures": pictures.against_trackpy,
    "infer-length": inference.with_length,
    "infer-lammps": inference.from_lammps,
    "infer-peer": inference.against_sfi,
    "mixture": mixtures.cost,
    "mixture-lammps": mixtures.against_lammps,
    "infer-mixture": mixtures.inferred,
    "planning": workflow.planning,
    "prediction": prediction.at_weak_drive,
    "prediction-cost": prediction.cost,
    "prediction-strong": prediction.at_the_papers_strength,
    "prediction-strip": prediction.in_a_strip,
    "calibration": prediction_errors.coverage("periodic", "narrow periodic"),
    "calibration-edges": prediction_errors.coverage("channel", "strip", "narrow channel"),
    "calibration-stall": prediction_errors.coverage("stall"),
    "far-field": prediction.far_field_limit,
}


def main() -> None:
    parser = argparse.ArgumentParser("make bench", description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores. Figures are the median (least to greatest)."
    )
    for name in names:
        use_threads(1)
        print(f"\n## {name}\n", flush=True)
        header, *rows = SECTIONS[name]()
        for row in [header, ["---"] * len(header), *rows]:
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
