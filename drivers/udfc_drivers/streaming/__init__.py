"""Code shared by the devices that exchange blocks of samples on their own clock."""
