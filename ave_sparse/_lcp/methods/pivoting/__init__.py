"""Methods that pivot on a dense tableau, and proofs in exact arithmetic."""
