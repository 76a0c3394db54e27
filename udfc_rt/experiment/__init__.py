"""The ways to use a loop: a whole run, an experiment that takes commands, and a test bench."""
