"""The error that a user can mend."""


class StimulusError(ValueError):
    """A faulty board or display. The message names the cause and the remedy."""
