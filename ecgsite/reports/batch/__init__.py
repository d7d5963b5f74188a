"""A batch's page as data. It takes no request, so that a share link can show it too."""
