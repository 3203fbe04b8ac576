"""Pre-screening after Borgheai et al. (2024): features, cohort models and corrections."""
