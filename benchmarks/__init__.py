"""`make bench`: speed and accuracy, as ratios measured side by side."""
