"""The form of a new batch."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.db.models import QuerySet

from ecgsite.forms.codecs import CodecsForm
from jobs.models.recordings import NAME_LENGTH, Lead, Recording

_GONE = "One of the chosen recordings is no longer there."


class BatchForm(CodecsForm):
    recordings = forms.ModelMultipleChoiceField(
        Recording.objects.none(),
        error_messages={
            "required": "Choose at least one recording.",
            "invalid_choice": _GONE,
            "invalid_pk_value": _GONE,
        },
    )
    leads = forms.ChoiceField(
        choices=[("all", "All leads"), ("first", "The first lead of each")],
        initial="all",
        required=False,
    )
    band_pass = forms.BooleanField(
        label="Filter to 1–25 Hz first, as the papers do",
        help_text="Scores then compare with the filtered signal, which flatters every codec and "
        "bends the ST segment.",
        required=False,
    )
    name = forms.CharField(label="Name (optional)", required=False, max_length=NAME_LENGTH)

    def __init__(self, *args: Any, recordings: QuerySet[Recording], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._recordings = recordings
        chooser = self.fields["recordings"]
        assert isinstance(chooser, forms.ModelMultipleChoiceField)
        chooser.queryset = recordings

    def recording_rows(self) -> Iterator[tuple[Recording, bool]]:
        chosen = {str(pk) for pk in self["recordings"].value() or []}
        for recording in self._recordings:
            yield recording, str(recording.pk) in chosen

    def chosen_leads(self) -> list[Lead]:
        count = 1 if self.cleaned_data["leads"] == "first" else None
        recordings = self.cleaned_data["recordings"]
        return [lead for recording in recordings for lead in list(recording.leads.all())[:count]]
