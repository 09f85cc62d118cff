"""The process's threads, BLAS and memory."""
