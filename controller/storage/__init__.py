"""Keeping the state on disk: the `folder`, the `database` in it, and the `committer` that groups writes."""
