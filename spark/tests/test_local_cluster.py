"""The Spark job on two executors must give what `cipherlint batch` gives on one machine. Run by scripts/check-spark."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]


def without_nulls(value):
    if isinstance(value, dict):
        return {key: without_nulls(each) for key, each in value.items() if each is not None and key != "column"}
    return [without_nulls(each) for each in value] if isinstance(value, list) else value


def canonical(rows):
    return sorted(json.dumps(without_nulls(row), sort_keys=True) for row in rows)


def json_lines(*paths):
    return [json.loads(line) for path in paths for line in path.read_text().splitlines()]


class LocalCluster(unittest.TestCase):
    def test_table_equals_the_single_machine_result(self):
        work = Path(self.enterContext(tempfile.TemporaryDirectory()))
        binary = os.environ["CIPHERLINT"]
        artifacts = [shutil.copy(REPOSITORY / "examples/shop-1.0.jar", work / f"shop {n}.jar") for n in range(12)]
        (work / "damaged.jar").write_text("not an archive")
        (work / "Clean.java").write_text("class Clean {}")
        artifacts += [work / "damaged.jar", work / "missing.jar", work / "Clean.java", artifacts[0]]
        (work / "list.txt").write_text("".join(f"{artifact}\n" for artifact in artifacts))
        (work / "shipped.toml").write_text('profile = "strict"\n')
        (work / "events").mkdir()

        # Paths below the working directory are shortened, so this runs elsewhere, as executors do.
        single = [binary, "batch", "../list.txt", "--output", "../single.jsonl", "--config", "../shipped.toml"]
        self.assertEqual(subprocess.run(single, cwd=work / "events", capture_output=True).returncode, 2)
        expected = [
            {key: result[key] for key in ("artifact", "sha256", "problems")} | finding
            for result in json_lines(work / "single.jsonl")
            for finding in result["findings"] or [{}]
        ]
        self.assertGreater(len(expected), 50)

        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.cores.max": "2",
            "spark.eventLog.enabled": "true",
            "spark.eventLog.dir": work / "events",
        }
        command = [Path(os.environ["SPARK_HOME"], "bin/spark-submit"), "--master", "local-cluster[2,1,1024]"]
        command += [part for key, value in settings.items() for part in ("--conf", f"{key}={value}")]
        command += ["--files", "shipped.toml", REPOSITORY / "spark/cipherlint_spark.py", work / "list.txt"]
        command += ["--binary", binary, "--output", work / "table", "--format", "json", "--partitions", "4"]
        command += ["--", "--config", "shipped.toml"]
        environment = os.environ | {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_SCALA_VERSION": "2.12"}
        job = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True, timeout=900)
        self.assertEqual(job.returncode, 0, job.stdout[-4000:] + job.stderr[-4000:])

        self.assertEqual(canonical(json_lines(*work.glob("table/*.json"))), canonical(expected))
        events = json_lines(*work.glob("events/app-*"))
        executors = {event["Task Info"]["Executor ID"] for event in events if event["Event"] == "SparkListenerTaskEnd"}
        self.assertEqual(len(executors), 2)
