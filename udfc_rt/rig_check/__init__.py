"""`udfc check`: what this computer and this device can carry."""
