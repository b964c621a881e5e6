from horus_bridge.cli import main

raise SystemExit(main())
