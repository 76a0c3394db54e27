"""`udfc inspect`: what oscillation a file holds, and whether the method suits it."""
