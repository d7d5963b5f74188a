"""Signing in and out, and the one-time link that creates the first account."""

from django import forms
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView, LogoutView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.utils.crypto import constant_time_compare

from ecgpress import Error
from jobs import accounts


class SignInForm(AuthenticationForm):
    error_messages = {  # noqa: RUF012
        **AuthenticationForm.error_messages,
        "invalid_login": "That user name and password do not match an account.",
    }


class SignIn(LoginView):
    template_name = "accounts/sign_in.html"
    authentication_form = SignInForm
    redirect_authenticated_user = True
    extra_context = {"awaits_setup": lambda: accounts.setup_token() is not None}  # noqa: RUF012


class SetupForm(forms.Form):
    username = forms.CharField(
        label="User name",
        max_length=150,
        widget=forms.TextInput({"autofocus": True, "autocomplete": "username"}),
    )
    password = forms.CharField(
        help_text="At least 8 characters.",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
    again = forms.CharField(
        label="Repeat it",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )

    def clean_again(self) -> str:
        again: str = self.cleaned_data["again"]
        if again != self.cleaned_data.get("password", again):
            raise forms.ValidationError("The two passwords differ.")
        return again


@login_not_required
@transaction.atomic
def setup(request: HttpRequest, token: str) -> HttpResponse:
    expected = accounts.setup_token()
    if not (expected and constant_time_compare(token, expected)):
        return render(request, "accounts/setup_over.html", status=404)
    form = SetupForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            user = accounts.create(form.cleaned_data["username"], form.cleaned_data["password"])
        except Error as error:
            form.add_error(None, str(error))
        else:
            login(request, user, "django.contrib.auth.backends.ModelBackend")
            return redirect("recordings")
    return render(request, "accounts/setup.html", {"form": form})


urlpatterns = [
    path("sign-in/", SignIn.as_view(), name="sign-in"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("setup/<str:token>/", setup, name="setup"),
]
