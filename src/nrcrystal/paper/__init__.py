"""The paper's own runs, figures and claims. Nothing else in the package imports these."""
