"""The methods for friction."""
