"""Admission as a task for reinforcement learning.

`make` needs no Gymnasium until it is called. It gives the `environment`, whose `step` is compiled.
"""
