"""API tokens."""

from django.contrib.auth.models import User
from django.db import models

from jobs.models.base import Owned


class ApiToken(Owned):
    """Only a hash is kept, so a copy of the database opens nothing. Deleting the row revokes it."""

    owner = models.ForeignKey(User, models.CASCADE, related_name="api_tokens")
    label = models.CharField(max_length=100, blank=True)
    digest = models.CharField(max_length=64, unique=True)
    #: The last characters, by which its owner can tell it from others.
    hint = models.CharField(max_length=4)
    used_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"token …{self.hint}"
