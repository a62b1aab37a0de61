"""The dislocations of one frame: Burgers circuits, and cores."""
