"""A model's equations, compiled: their terms, their flow and their limit cycle."""
