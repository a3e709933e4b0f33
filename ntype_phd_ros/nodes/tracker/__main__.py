import sys

from ntype_phd_ros.nodes.tracker import main

sys.exit(main())
