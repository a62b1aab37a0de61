"""Time stepping: the schemes, the noise and the length of a step."""
