"""Reading signals from users' files, by their structure and not by their maker."""
