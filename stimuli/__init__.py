"""What the patient sees: boards, flash schedules and displays. Nothing here knows of EEG."""
