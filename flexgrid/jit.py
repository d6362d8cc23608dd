"""`jit` under the path that the manual has shown, for compiled code outside this project."""

from flexgrid.base.jit import jit

__all__ = ["jit"]
