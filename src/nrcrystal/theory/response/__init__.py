"""The response of the relaxed crystal: the glide speed under any force, with no fit."""
