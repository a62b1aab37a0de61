"""Linear response of the relaxed crystal: the glide speed under any weak force, with no fit."""
