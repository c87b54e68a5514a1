from vcplan_pymoo.cli import main

raise SystemExit(main())
