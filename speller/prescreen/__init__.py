"""The guided screen, its further sensors, and the visuo-mental task."""
