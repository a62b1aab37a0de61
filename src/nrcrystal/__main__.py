import sys

from nrcrystal.cli import main

sys.exit(main())
