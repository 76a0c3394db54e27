"""Measurements from s alone, as plain functions on arrays."""
