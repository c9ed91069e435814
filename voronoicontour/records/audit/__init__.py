"""Quality tests of a series of sea states. Add one to `VARIABLE_TESTS` in run.py."""
