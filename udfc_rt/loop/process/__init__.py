"""The code that runs in the loop's process, and is the only code to touch a device."""
