"""A batch's page as data. It takes no request, so that a share link can show it too."""

from ecgsite.reports.batch.report import BatchReport
from ecgsite.reports.batch.viewpoint import Viewpoint

__all__ = ["BatchReport", "Viewpoint"]
