"""Nodes and links (`model`), where to draw them (`layout`) and the topology files they come from."""
