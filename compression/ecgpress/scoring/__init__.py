"""What compression did to an ECG: signal measures, per-wave errors, WDD and a verdict."""

from ecgpress.scoring.alignment import Alignment, align
from ecgpress.scoring.analysis import VERSION, Analysis, analyse
from ecgpress.scoring.beats import Beats
from ecgpress.scoring.differences import ERRORS
from ecgpress.scoring.filtering import band_passed
from ecgpress.scoring.leads import pair_leads
from ecgpress.scoring.limits import Breach, Limits
from ecgpress.scoring.report import Score
from ecgpress.scoring.scorer import mean_wdd, score, score_lead
from ecgpress.scoring.table import BeatTable
from ecgpress.scoring.verdict import VERDICTS
from ecgpress.scoring.wdd import Weights

__all__ = [
    "ERRORS",
    "VERDICTS",
    "VERSION",
    "Alignment",
    "Analysis",
    "BeatTable",
    "Beats",
    "Breach",
    "Limits",
    "Score",
    "Weights",
    "align",
    "analyse",
    "band_passed",
    "mean_wdd",
    "pair_leads",
    "score",
    "score_lead",
]
