"""Settings, a module per topic. Importing them reads the environment and writes nothing."""
# ruff: noqa: F403

from ecgsite.settings.accounts import *
from ecgsite.settings.database import *
from ecgsite.settings.logs import *
from ecgsite.settings.mail import *
from ecgsite.settings.physionet import *
from ecgsite.settings.queue import *
from ecgsite.settings.security import *
from ecgsite.settings.site_url import *
from ecgsite.settings.storage import *
from ecgsite.settings.web import *
