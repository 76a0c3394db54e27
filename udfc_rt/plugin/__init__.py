"""A device class of the user's own, and the config template that hardware starts from."""
