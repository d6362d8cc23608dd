"""The size and the position of a page of a listing."""

from controller.core.refusal import Reason, Refusal
from flexgrid.base import contract


def page_position(page_token: str) -> int:
    if page_token and not (page_token.isascii() and page_token.isdigit() and len(page_token) < 19):
        raise Refusal(Reason.BAD_REQUEST, "the page token is not one of ours; send back next_page_token")
    return int(page_token or 0)


def page_size(asked: int) -> int:
    return min(asked or contract.DEFAULT_PAGE_SIZE, contract.MAX_PAGE_SIZE)
