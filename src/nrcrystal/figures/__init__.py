"""One module per figure. Each has `draw(sweep, files)`, where `files` names its input files."""
