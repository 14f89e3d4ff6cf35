"""Scan a repository of artifacts on an Apache Spark cluster.

    spark-submit cipherlint_spark.py LIST --binary cipherlint --output TABLE [-- OPTIONS OF `cipherlint batch`]

The table has one row for each finding. An artifact without findings has one row, whose `rule` is null.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from pyspark import SparkFiles  # type: ignore[import-not-found, unused-ignore]
from pyspark.sql import SparkSession  # type: ignore[import-not-found, unused-ignore]

ARTIFACTS_PER_TASK = 500

LOCATION = "struct<artifact: string, class: string, method: string, file: string, line: int>"
ORIGIN = f"""struct<kind: string, value: string, location: {LOCATION},
    trace: array<struct<location: {LOCATION}, note: string>>>"""
FINDING = f"""struct<rule: string, cwe: array<int>, severity: string, confidence: string, message: string, api: string,
    location: {LOCATION}, origins: array<{ORIGIN}>, fingerprint: string,
    suppression: struct<kind: string, reason: string>>"""
RESULT = f"""artifact string, sha256 string, findings array<{FINDING}>,
    problems array<struct<level: string, artifact: string, message: string>>"""


def scan_partition(binary: str, options: list[str], artifacts: Iterable[str]) -> Iterator[str]:
    """Yield one JSON line for each artifact, or raise so that Spark retries the task."""
    paths = list(artifacts)
    if not paths:
        return
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.jsonl")
        results.touch()
        # Spark runs one task for each core. Shipped files are named relative to their folder.
        command = [SparkFiles.get(binary), "batch", "-", "--output", str(results), "--threads", "1", *options]
        batch = subprocess.run(
            command, input="\n".join(paths), cwd=SparkFiles.getRootDirectory(), capture_output=True, encoding="utf-8"
        )
        done = 0
        with results.open(encoding="utf-8", newline="\n") as lines:
            for line in lines:
                done += line.endswith("\n")
                yield line
        # Exit status 2 also stands for one damaged artifact, which is a result and no reason to retry.
        if done != len(paths):
            raise RuntimeError(f"cipherlint finished {done} of {len(paths)} artifacts: {batch.stderr[-2000:]}")


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("list", help="a text file with one artifact on each line, as a path that executors can read")
    parser.add_argument("--binary", type=Path, required=True, help="a cipherlint binary for the executors' platform")
    parser.add_argument("--output", required=True, help="where to write the table; it must not exist")
    parser.add_argument("--format", default="parquet", help="the table's format (default: parquet)")
    parser.add_argument("--partitions", type=int, help=f"default: one for {ARTIFACTS_PER_TASK} artifacts or each core")
    split = argv.index("--") if "--" in argv else len(argv)
    args, options = parser.parse_args(argv[:split]), argv[split + 1 :]

    spark = SparkSession.builder.appName("cipherlint").getOrCreate()
    context = spark.sparkContext
    context.addFile(str(args.binary.absolute()))
    lines = context.textFile(args.list).map(lambda line: line.lstrip("\ufeff").strip())
    artifacts = lines.filter(lambda line: line and not line.startswith("#")).distinct().cache()
    total = artifacts.count()
    if total == 0:
        sys.exit(f"{args.list} names no artifact")
    partitions = args.partitions or max(context.defaultParallelism, total // ARTIFACTS_PER_TASK)
    spread = artifacts.map(lambda artifact: (artifact, None)).partitionBy(partitions).keys()
    results = spread.mapPartitions(partial(scan_partition, args.binary.name, options))
    table = spark.read.json(results, schema=RESULT, mode="FAILFAST")
    table.selectExpr("artifact", "sha256", "problems", "inline_outer(findings)").write.save(args.output, args.format)
    spark.stop()


if __name__ == "__main__":
    main(sys.argv[1:])
