"""The shipped rules and dashboard, with the real Prometheus."""

import json
import re
import shutil
import subprocess
import urllib.parse
import urllib.request
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from benchmarks.browser import free_port
from tests.helpers import eventually, need, started
from tracker.base.settings.config import SHIPPED

RULES = SHIPPED / "prometheus-rules.yml"


@pytest.fixture(autouse=True)
def _installed():
    need(shutil.which("promtool") and shutil.which("prometheus"), "prometheus")


def test_each_rule_fires_when_it_should_and_not_before(tmp_path):
    shutil.copy(RULES, tmp_path)
    shutil.copy(Path(__file__).with_name("prometheus-rules-test.yml"), tmp_path)
    done = subprocess.run(
        ["promtool", "test", "rules", "prometheus-rules-test.yml"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_query_of_the_dashboard_and_each_metric_of_the_rules_has_data(wav, tmp_path, port):
    (tmp_path / "c.toml").write_text(
        f'db = "log.db"\nmetrics = {port}\n'
        "[[watch]]\nname = 'a \"b\"'\nhz = 157\nhigh_hz = 160\nfor_seconds = 0"
    )
    job = {"job_name": "tracker", "static_configs": [{"targets": [f"127.0.0.1:{port}"]}]}
    timing = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    (tmp_path / "p.yml").write_text(
        json.dumps({"global": timing, "rule_files": [str(RULES)], "scrape_configs": [job]})
    )
    address, opener = (
        f"127.0.0.1:{free_port()}",
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
    )

    def ask(text):
        text = urllib.parse.quote(re.sub(r"\$\w+", ".*", text))
        with (
            suppress(OSError),
            opener.open(f"http://{address}/api/v1/query?query={text}") as answer,
        ):
            return [float(each["value"][1]) for each in json.load(answer)["data"]["result"]]

    tone = wav(0.1 * np.sin(2 * np.pi * 162 * np.arange(120 * 8000) / 8000), rate=8000)
    command = ["prometheus", "--config.file=p.yml", f"--web.listen-address={address}"]
    with (
        started("daemon", tone, "--realtime", "--config", tmp_path / "c.toml"),
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as prometheus,
    ):
        try:
            eventually(lambda: ask('ALERTS{alertname="TrackerWatch", alertstate="firing"}'))
            assert ask("tracker_watch_hz{name='a \"b\"'}") == [pytest.approx(162, abs=0.01)]
            panels = json.loads((SHIPPED / "grafana-dashboard.json").read_text())["panels"]
            for target in (target for panel in panels for target in panel["targets"]):
                assert np.isfinite(eventually(lambda text=target["expr"]: ask(text), 10)).all()
            assert all(map(ask, re.findall(r"tracker_\w+", RULES.read_text())))
        finally:
            prometheus.kill()
