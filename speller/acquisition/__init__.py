"""EEG from amplifiers, onto one clock and into microvolts."""
