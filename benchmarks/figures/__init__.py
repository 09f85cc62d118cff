"""The commands that print the figures of the manual."""
