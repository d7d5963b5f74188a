"""Link studies: their list, a new one, and one with its results."""

from typing import Any, get_args
from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from ecgpress import Error
from ecgsite import access, downloads
from ecgsite.charts import link_study as charts
from ecgsite.downloads import TableFormat
from ecgsite.forms.batch import recipe_fields
from ecgsite.forms.link_study import LinkStudyForm, sweep_fields
from ecgsite.pages.common import parameters
from ecgsite.reports import link_study as report
from jobs.models.link_studies import LinkStudy
from jobs.models.recordings import Lead, Recording
from jobs.studies import link_studies
from jobs.studies.link_studies import Sweep
from jobs.studies.recipes import Recipe

_LISTED = 10


@require_safe
def listing(request: HttpRequest) -> HttpResponse:
    page = parameters.page(request, access.owned(request, LinkStudy), 25)
    rows = [(study, study.progress()) for study in page]
    running = any(progress.is_open for _, progress in rows)
    return render(
        request, "link_studies/list.html", {"page": page, "rows": rows, "running": running}
    )


def new(request: HttpRequest) -> HttpResponse:
    own = list(access.owned(request, Recording).values_list("pk", flat=True)[:2])
    only = own if len(own) == 1 else []
    initial: dict[str, Any] = {"recordings": parameters.ids(request, "recording") or only}
    for pk in parameters.ids(request, "like")[:1]:
        model = access.fetch(request, LinkStudy, pk)
        initial = recipe_fields(Recipe.from_dict(model.recipe))
        initial |= sweep_fields(Sweep.from_dict(model.sweep))
        initial["recordings"] = list(model.recordings.values_list("pk", flat=True))
    owner, data = access.account(request), request.POST if request.method == "POST" else None
    form = LinkStudyForm(data, initial=initial, owner=owner)
    valid = form.is_valid()
    if request.headers.get("HX-Trigger") == "count":
        problem = next((errors[0] for errors in form.errors.values()), "")
        return render(request, "link_studies/count.html", {"form": form, "problem": problem})
    if valid and form.recipe and form.sweep:
        try:
            chosen, name = form.all_recordings(), form.cleaned_data["name"]
            return redirect(link_studies.start(owner, chosen, form.recipe, form.sweep, name=name))
        except Error as error:
            form.add_error(None, str(error))
    return render(request, "link_studies/new.html", {"form": form})


@require_safe
def detail(request: HttpRequest, pk: UUID) -> HttpResponse:
    study = access.fetch(request, LinkStudy, pk)
    progress = study.progress()
    context: dict[str, Any] = {"study": study, "progress": progress}
    if request.headers.get("HX-Trigger") == "progress":
        if not progress.is_open:
            return HttpResponseClientRefresh()
        return render(request, "link_studies/progress.html", context)
    sent = Lead.objects.filter(pk__in=study.trials.values("lead")).select_related("recording")
    leads = list(sent.order_by("recording__name", "recording_id", "index"))
    lead = next((one for one in leads if one.pk in parameters.ids(request, "lead")), None)
    series, problems = report.series(study, lead.pk if lead else None), link_studies.problems(study)
    context |= {"leads": leads, "lead": lead, "series": series, "best": report.best(series)}
    context |= {"problems": problems[:_LISTED], "more_problems": len(problems[_LISTED:])}
    context["figures"] = charts.figures(series) if series else {}
    context["overloaded"] = [one for one in series if one.sizes["load_pct"] > 100]
    context["limits"] = Recipe.from_dict(study.recipe).changed_limits
    return render(request, "link_studies/detail.html", context)


@require_POST
def act(request: HttpRequest, pk: UUID, action: str) -> HttpResponse:
    study = access.fetch(request, LinkStudy, pk)
    {"cancel": link_studies.cancel, "retry": link_studies.retry}[action](study)
    return redirect(study)


@require_POST
def delete(request: HttpRequest, pk: UUID) -> HttpResponse:
    study = access.fetch(request, LinkStudy, pk)
    link_studies.delete(study)
    messages.success(request, f"{study.name} was deleted.")
    return redirect("link-studies")


@require_safe
def export(request: HttpRequest, pk: UUID, kind: TableFormat) -> HttpResponseBase:
    study = access.fetch(request, LinkStudy, pk)
    if kind not in get_args(TableFormat):
        raise Http404
    return downloads.table(study, kind)


urlpatterns = [
    path("batches/links/", listing, name="link-studies"),
    path("batches/links/new/", new, name="new-link-study"),
    path("batches/links/<uuid:pk>/", detail, name="link-study"),
    path("batches/links/<uuid:pk>/cancel/", act, {"action": "cancel"}, name="link-study-cancel"),
    path("batches/links/<uuid:pk>/retry/", act, {"action": "retry"}, name="link-study-retry"),
    path("batches/links/<uuid:pk>/delete/", delete, name="link-study-delete"),
    path("batches/links/<uuid:pk>/results.<slug:kind>", export, name="link-study-export"),
]
