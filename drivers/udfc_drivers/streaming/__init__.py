"""The one path of devices that exchange blocks of samples on their own clock."""
