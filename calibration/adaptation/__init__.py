"""Starting from other people, and learning this one without labels (docs/methods.md)."""
