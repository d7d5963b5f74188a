"""The REST API, a module per kind of thing. `ecgsite.pages.api` puts it under /api/."""
