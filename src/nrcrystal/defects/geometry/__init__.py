"""Who is whose neighbour in one frame, and the grains that they form."""
