# What our studies share. They use the same hooks as a user's own Snakefile.
from nrcrystal.studies import runs as paper

STUDY_CAPTIONS = SHIPPED / "workflow/studies/report"


def add_study_figure(name, files={}, arguments={}, **choice):
    """Add the figure that the module of this name draws."""
    caption = STUDY_CAPTIONS / f"{name}.rst"
    add_figure(name, f"studies.{name}.draw", files, arguments, caption=caption, **choice)
