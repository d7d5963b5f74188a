"""Live streams: what a sender calls."""

from ninja import Router

router = Router(tags=["streams"])
