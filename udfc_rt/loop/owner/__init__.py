"""The code that runs in the user's process: it starts, commands, records and rescues a loop."""
