"""Link studies."""

from ninja import Router

router = Router(tags=["link studies"])
