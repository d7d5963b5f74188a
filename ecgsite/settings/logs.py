"""Warnings and errors go to standard error, whatever the process."""

from ecgsite.settings.environment import env

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "filters": {
        # A 503 is /healthz doing its job, as it does every time the site starts.
        "faults": {
            "()": "django.utils.log.CallbackFilter",
            "callback": lambda record: getattr(record, "status_code", None) != 503,
        }
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": env.str("ECGPRESS_LOG_LEVEL", "WARNING").upper()},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        # Its warnings are the visitor's mistakes, and quote paths that can hold a secret link.
        "django.request": {"level": "ERROR", "filters": ["faults"]},
    },
}
