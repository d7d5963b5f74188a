"""The REST API under /api/, with its OpenAPI page at /api/docs."""

from django.urls import path

from ecgsite.api import root

urlpatterns = [path("api/", root.urls())]
