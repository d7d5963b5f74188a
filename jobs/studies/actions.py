"""What can be done with a study of either kind."""

from typing import Protocol, TypeVar, cast

from jobs.models.batches import Batch
from jobs.models.studies import Problem, Progress, Study
from jobs.studies import batches, link_studies

S = TypeVar("S", bound=Study)


class Actions(Protocol[S]):
    def cancel(self, study: S, /) -> None: ...
    def can_retry(self, study: S, progress: Progress, /) -> bool: ...
    def retry(self, study: S, /) -> None: ...
    def run_again(self, study: S, /) -> S: ...
    def delete(self, study: S, /) -> None: ...
    def problems(self, study: S, /) -> list[Problem]: ...


def of(study: S) -> Actions[S]:
    return cast(Actions[S], batches if isinstance(study, Batch) else link_studies)
