"""The near field: pairs within a few spacings of each other."""
