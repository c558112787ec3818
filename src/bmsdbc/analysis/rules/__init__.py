"""The rules of `check`, and what only they use. docs/checking.md says when each applies."""
