"""The figures of a sweep. Most have `draw(sweep, **files)`, where `files` names their inputs."""
