"""Signing in."""

LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "recordings"
LOGOUT_REDIRECT_URL = "sign-in"
# An administrator may have to pass the link on by hand.
PASSWORD_RESET_TIMEOUT = 24 * 3600

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword")
]
