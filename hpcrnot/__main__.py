import sys

from hpcrnot.cli.main import main

sys.exit(main())
