"""Problems that are built from their answers, for counting false claims and failures.

Each module that `__main__.FUNCTIONS` names has ``trial(seed)``. It draws a problem, solves it with
the default method, judges the result against the truth, and returns a `verdicts.Trial`.
"""
