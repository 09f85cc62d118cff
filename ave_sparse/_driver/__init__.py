"""The one loop that runs every method, with its watch, its progress and its set-up."""
