"""`kind = "audio"`: a sound card, through sounddevice and PortAudio."""
