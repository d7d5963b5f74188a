"""A module per page. Each has `urlpatterns`, and may have `NAVIGATION`."""
