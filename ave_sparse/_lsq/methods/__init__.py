"""The methods for least squares."""
