"""What a sweep over loads says: stall stresses, flow curves, and the strength of notches."""
