"""A simulated patient, who knows the speller only through its markers."""
