"""Pictures and movies of any frames, and the look that all figures share."""
