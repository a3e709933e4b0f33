import sys

from ntype_phd_ros.nodes.replay import main

sys.exit(main())
