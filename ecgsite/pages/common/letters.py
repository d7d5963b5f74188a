"""The links that let someone into an account, and the e-mails that carry them."""

import logging
import threading

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.core.mail import send_mail
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse

from ecgsite import addresses

_log = logging.getLogger(__name__)


def reset_link(request: HttpRequest, user: User) -> str:
    """It works until the password changes, the user signs in, or a day has passed."""
    token = default_token_generator.make_token(user)
    return addresses.absolute(request, reverse("reset-password", args=[user.pk, token]))


def can_reset_by_mail() -> bool:
    """Where any host name is accepted, a stranger could choose the one in someone else's link."""
    known_host = settings.SITE_URL or "*" not in settings.ALLOWED_HOSTS
    return bool(settings.MAIL_CONFIGURED and known_host)


def send(to: str, subject: str, template: str, **context: object) -> bool:
    """Return whether the mail server took it."""
    try:
        return bool(send_mail(subject, render_to_string(template, context), None, [to]))
    except (OSError, ValueError) as error:
        _log.warning("An e-mail could not be sent: %s", error)
        return False


def send_unnoticed(to: str, subject: str, template: str, **context: object) -> None:
    """Send without waiting, since the wait would tell a stranger that the account exists."""
    threading.Thread(target=send, args=(to, subject, template), kwargs=context).start()
