"""What a few passes over the entries tell of a system. Each finding is made once, on demand."""
