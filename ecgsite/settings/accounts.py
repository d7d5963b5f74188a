"""Signing in."""

LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "recordings"
LOGOUT_REDIRECT_URL = "sign-in"

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword")
]
