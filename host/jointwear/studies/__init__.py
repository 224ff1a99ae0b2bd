"""Published methods on one pipeline of segments, folds, measures and figures. `study.run_study` runs one."""
