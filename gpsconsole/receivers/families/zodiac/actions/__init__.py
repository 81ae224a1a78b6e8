"""A Zodiac's actions. Each function checks its arguments and returns a job, sending nothing."""

from gpsconsole.receivers.families.zodiac.actions import entering, messages, resets, seeding

JOBS = {
    "restart": resets.restart,
    "self-test": resets.self_test,
    "seed": seeding.seed,
    "status": messages.read_status,
    "define-datum": entering.define_datum,
    "hold-altitude": entering.hold_altitude,
    "clear-altitude": entering.clear_altitude,
    "reset-dgps": entering.reset_dgps,
    "exclude": entering.exclude,
    "log": messages.log,
    "query": messages.query,
    "silence": messages.silence,
}
