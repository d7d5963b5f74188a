import sys

from ecgsite.cli import main

sys.exit(main())
