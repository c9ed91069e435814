"""The long-term response from a few runs of a simulator, and the states to run next."""
