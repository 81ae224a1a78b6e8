"""Reading a log, at full speed or as a replay."""
