"""One file a public door. Each checks its arguments, poses a problem and dispatches."""
