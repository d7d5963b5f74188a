"""What the other settings modules are made from."""

import environ

from ecgsite.data_folder import DataFolder

env = environ.Env()
folder = DataFolder.locate()
