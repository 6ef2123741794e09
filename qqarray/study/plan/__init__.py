"""The options of a run, declared and checked."""
