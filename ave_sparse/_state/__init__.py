"""What a method may see of the solve that it serves: the run and the options."""
