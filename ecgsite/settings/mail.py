"""E-mail, which is sent only if EMAIL_URL names a server."""

from ecgsite.settings.environment import env

MAIL_CONFIGURED = bool(env.str("EMAIL_URL", ""))
EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
if MAIL_CONFIGURED:
    globals().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("EMAIL_FROM", "") or "ecgpress@localhost"
