"""The settings of each run, as the log keeps them."""

import json

from tracker.base.settings.commands import DaemonSettings


def recorded(settings: DaemonSettings) -> str:
    """Those that decide what the rows mean. Addresses, the token and the command stay out, since
    they can be secrets and a log is passed round."""
    log, alerts = settings.log, settings.alerts
    values = vars(settings.analysis) | {
        "interval_seconds": log.interval_seconds,
        "log_peaks": log.log_peaks,
    }
    return json.dumps(values | {"watch": [vars(each) for each in alerts.watch]})
