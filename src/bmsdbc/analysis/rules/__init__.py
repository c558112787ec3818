"""The rules of `check`, and what only they use. docs/reference/checking.md says when each applies."""
