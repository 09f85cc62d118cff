"""The paper's two methods, which sweep over pairs of variables, and their acceleration."""
