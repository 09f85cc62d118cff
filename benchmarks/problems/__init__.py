"""Problems to time, each with a check of its answer that does not use the package."""
