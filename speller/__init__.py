"""The live speller."""
