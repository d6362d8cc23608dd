"""Checking what a policy returns, so that a faulty policy gets an error and never a score."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from flexgrid.base.errors import InputError, counted, require_function
from flexgrid.model.network import Network
from flexgrid.simulation.custom.view import OptionView, RequestView, SpectrumView

REMEDY = "return one of the options and a list with the first slot of each of its segments, or None to block"


def require_policy(policy: object) -> None:
    require_function("the policy", getattr(policy, "py_func", policy), "request, options, spectrum")


def request_text(network: Network, request: RequestView) -> str:
    return f"{network.names[request.source]!r} -> {network.names[request.target]!r} at {request.gbps:g} Gb/s"


def checked_choice(
    choice: Any, network: Network, request: RequestView, options: Sequence[OptionView]
) -> tuple[OptionView, list[int]]:
    """A policy's answer, if it has the right shape."""
    try:
        option, given = choice
        own, starts = options[option.rank], [operator.index(start) for start in given]
    except (TypeError, ValueError, AttributeError, IndexError):
        fault = f"returned {_short(choice)}"
    else:
        if own.number != option.number:
            fault = "returned an option of another request"
        elif len(starts) != len(own.segments):
            fault = f"gave {counted(len(starts), 'first slot')} for {counted(len(own.segments), 'segment')}"
        else:
            return own, starts
    raise InputError(f"for {request_text(network, request)}, the policy {fault}; {REMEDY}")


def _short(value: object) -> str:
    if isinstance(value, OptionView):
        return f"<option {value.rank}>"
    return f"({', '.join(map(_short, value[:4]))})" if isinstance(value, tuple) else f"{value!r:.60}"


def require_free(
    network: Network, request: RequestView, option: OptionView, starts: Sequence[int], spectrum: SpectrumView
) -> None:
    """Refuse an option that is ruled out, and slots that are outside the spectrum or not free."""
    if spectrum.prices[option.rank] == np.inf:
        lack = "room or transceivers" if spectrum.grooms else "transceivers"
        raise InputError(
            f"for {request_text(network, request)}, the policy chose option {option.rank}, which lacks {lack};"
            " choose one whose item in spectrum.prices is finite, or return None"
        )
    if spectrum.grooms:
        return
    for place, (segment, start) in enumerate(zip(option.segments, starts, strict=True)):
        end = start + segment.slots
        free = spectrum.room_for(segment) if spectrum.room_for else spectrum.free
        if start < 0 or end > free.shape[1]:
            fault = f"the spectrum runs from 0 to {free.shape[1] - 1}"
        elif spectrum.in_bands is not None and not spectrum.in_bands[segment.bands, start:end].all():
            fault = "they lie outside the bands in which its mode closes, which `spectrum.next_fit` heeds"
        elif not (window := free[segment.fibres, start:end]).all():
            hop = int(np.argmin(window.all(axis=1)))
            fibre, taken = network.fibre_ids[segment.fibres[hop]], (start + np.flatnonzero(~window[hop])).tolist()
            fault = f"they overlap what is taken on the fibre {fibre.source!r} -> {fibre.target!r}: {taken}"
        else:
            continue
        raise InputError(
            f"for {request_text(network, request)}, the policy gave slots {start} to {end - 1} to segment {place} of"
            f" option {option.rank}, but {fault}; choose slots that are free on all its fibres, or return None"
        )
