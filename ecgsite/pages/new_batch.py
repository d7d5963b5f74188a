"""Choosing recordings, codecs and targets."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from ecgpress import Error
from ecgsite import access, parameters
from ecgsite.forms.batch import BatchForm
from jobs import batches
from jobs.models.queue import State
from jobs.models.recordings import Recording


def new_batch(request: HttpRequest) -> HttpResponse:
    ready = access.owned(request, Recording).filter(job__state=State.DONE)
    ready = ready.prefetch_related("leads")
    chosen = parameters.ids(request, "recording") or [r.pk for r in ready if len(ready) == 1]
    data = request.POST if request.method == "POST" else None
    form = BatchForm(data, recordings=ready, initial={"recordings": chosen})
    if form.is_valid():
        try:
            return redirect(
                batches.create(
                    access.account(request),
                    form.chosen_leads(),
                    form.specs,
                    name=form.cleaned_data["name"],
                    band_pass=form.cleaned_data["band_pass"],
                )
            )
        except Error as error:
            form.add_error(None, str(error))
    return render(request, "batches/new.html", {"form": form, "any_recordings": bool(ready)})


urlpatterns = [path("batches/new/", new_batch, name="new-batch")]
