"""Tells people of what needs them, through Apprise. Nothing here can approve or write."""
