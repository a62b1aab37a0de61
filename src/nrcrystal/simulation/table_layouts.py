"""The order of the columns in each table of results.

Users' programs may count on a column's place, so a released column never moves. Add a new one at
the end of its table's list. One that is not listed, such as a study's own, follows all that are.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_LISTS = {
    "glide": """
        force n radial alpha_deg A_rep strength direction_deg lx ly particles duration
        frame_interval method accuracy time_step burgers status speed speed_error late_speed
        late_speed_error climb_speed climb_speed_error drift_x drift_y label run temperature seed
        initial repulsion cutoff intact_until intact_speed boundary shear_rate stretch_rate
        applied_stress pinned species
        external own_parameters mass friction
    """,
    "curves": """
        force n radial alpha_deg A_rep strength direction_deg lx ly duration frame_interval method
        accuracy time_step burgers points failed shape_deg amplitude r2 free_amplitude phase_deg
        second_harmonic predicted_sign sign_matches first_run temperature initial repulsion cutoff
        particles seeds amplitude_error label boundary shear_rate stretch_rate applied_stress pinned
        species
        external own_parameters mass friction
    """,
    "prediction": """
        force n radial alpha_deg A_rep strength direction_deg lx ly particles duration
        frame_interval method accuracy time_step temperature seed initial repulsion cutoff burgers
        status predicted_speed predicted_late_speed predicted_speed_error linear_speed
        predicted_diffusion drive_ratio regime label run predicted_stall_stress
        predicted_stall_stress_error boundary shear_rate stretch_rate applied_stress pinned species
        external own_parameters mass friction
    """,
    "order": """
        force n radial alpha_deg A_rep strength direction_deg lx ly particles duration
        frame_interval method accuracy time_step temperature seed initial repulsion cutoff status
        state drifting defect_share defect_share_error dislocations dislocations_error grains
        grains_error grain_share grain_share_error largest_grain_share largest_grain_share_error
        surface_share surface_share_error psi6_local psi6_local_error psi6_global psi6_global_error
        translational_order translational_order_error relative_msd relative_msd_error pressure
        pressure_error odd_stress odd_stress_error boundary_area_share boundary_area_share_error
        birth_rate birth_rate_error split_rate split_rate_error annihilation_rate
        annihilation_rate_error merger_rate merger_rate_error appearance_rate appearance_rate_error
        disappearance_rate disappearance_rate_error dislocation_speed dislocation_speed_error
        boundary_share boundary_share_error label run stress_xx stress_xx_error stress_xy
        stress_xy_error stress_yx stress_yx_error stress_yy stress_yy_error shear_stress
        shear_stress_error shear_strain stretch_strain peak_stress peak_strain flow_rate crack_tips
        crack_length demixing demixing_error boundary shear_rate stretch_rate applied_stress pinned
        species
        external own_parameters failure_stress failure_stress_step failure_strain broken_bonds
        gaping_share mass friction kinetic_temperature kinetic_temperature_error kinetic_pressure
        kinetic_pressure_error power power_error
    """,
    "species": """
        name status share defect_share defect_share_error psi6_local psi6_local_error drift_x
        drift_x_error drift_y drift_y_error speed speed_error label run force n radial alpha_deg
        A_rep strength direction_deg lx ly particles duration frame_interval method accuracy
        time_step temperature seed initial repulsion cutoff boundary shear_rate stretch_rate
        applied_stress pinned species
        external own_parameters mass friction kinetic_temperature kinetic_temperature_error
    """,
    "stall": """
        force n radial alpha_deg A_rep strength direction_deg lx ly particles method accuracy
        time_step temperature initial repulsion cutoff boundary stretch_rate applied_stress pinned
        species burgers stall_stress stall_stress_error mobility predicted_stall_stress
        predicted_stall_stress_error regime peach_koehler_stress rate passes seeds failed label
        first_run
        external own_parameters mass friction
    """,
    "flow": """
        force n radial alpha_deg A_rep strength direction_deg lx ly particles method accuracy
        time_step temperature initial repulsion cutoff boundary stretch_rate pinned species
        shear_rate shear_stress shear_stress_error defect_share seeds strain yield_stress
        yield_stress_error stress_at_rest stress_at_rest_error least_stress least_stress_error
        free_flow_rate free_flow_rate_error label first_run
        external own_parameters mass friction
    """,
    "strength": """
        force n radial alpha_deg A_rep strength direction_deg lx ly particles method accuracy
        time_step temperature initial repulsion cutoff boundary shear_rate stretch_rate
        applied_stress pinned species notch status seeds peak_stress peak_stress_error peak_strain
        crack_tips crack_length griffith_stress softened_griffith_stress passive_stress face_shear
        mixed_mode_stress label first_run
        external own_parameters failure_stress failure_stress_error failure_stress_step
        failure_strain broken_bonds gaping_share failed_seeds mass friction
    """,
    "observables": """
        force n radial alpha_deg A_rep strength direction_deg lx ly particles duration
        frame_interval method accuracy time_step temperature seed initial repulsion cutoff boundary
        shear_rate stretch_rate applied_stress pinned species external own_parameters label run
        status failures mass friction
    """,
}
LAYOUTS = {kind: text.split() for kind, text in _LISTS.items()}


def in_layout(table: "pd.DataFrame", kind: str) -> "pd.DataFrame":
    """Put the columns of a table in the order that its `kind` has, such as "glide"."""
    listed = [name for name in LAYOUTS[kind] if name in table]
    return table[listed + [name for name in table if name not in listed]]
