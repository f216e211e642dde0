// The jobs that the cluster contract runs. A cluster that runs no code must act as if it had run these.
import { BlobServiceClient } from '@azure/storage-blob';
import type { Script } from '../fakes/cluster-model.ts';

/** What every program prints. Its start and end are where a careless reader of Hadoop's wrapping goes wrong. */
export const OUTPUT = '\n<b>crème</b> &amp; 😀\n\tEnd of LogType:stdout\nsum: 45';

export const ERROR = 'ValueError: bad row';

const ENDINGS = {
  succeeds: 'spark.stop()',
  fails: 'raise ValueError("bad row")',
  // Until the file that its argument names appears.
  waits: 'while not any(map(os.path.exists, sys.argv[1:])): time.sleep(0.1)',
};

export type Program = keyof typeof ENDINGS;

export function uriOf(program: Program): string {
  return `wasb://programs@devstoreaccount1.blob.core.windows.net/${program}.py`;
}

const TRACEBACK = `Traceback (most recent call last):\n  File "fails.py", line 4, in <module>\n${ERROR}\n`;

/** How a fake acts out each program, by its URI. */
export const SCRIPTS: Record<string, Script> = {
  [uriOf('succeeds')]: { stdout: OUTPUT },
  [uriOf('fails')]: { stdout: OUTPUT + TRACEBACK, fails: true },
  [uriOf('waits')]: { stdout: OUTPUT, duration: Infinity },
};

const PRINT = `print(${JSON.stringify(OUTPUT.replace('45', '%d'))} % total, end="", flush=True)`;

/**
 * The same programs for a real workspace. Databricks owns the Spark session, so they neither make a second one nor stop
 * it, and serverless compute has no SparkContext. The one that waits ends by itself, in case nobody cancels it.
 */
export const WORKSPACE_PROGRAMS = Object.fromEntries(
  Object.entries({ succeeds: '', fails: ENDINGS.fails, waits: 'time.sleep(1800)' }).map(([program, ending]) => [
    program,
    [
      'import time; from pyspark.sql import SparkSession',
      'total = sum(row.id for row in SparkSession.builder.getOrCreate().range(10).collect())',
      PRINT,
      ending,
    ].join('\n'),
  ]),
);

export async function uploadPrograms(connectionString: string): Promise<void> {
  const container = BlobServiceClient.fromConnectionString(connectionString).getContainerClient('programs');
  await container.create();
  for (const [program, ending] of Object.entries(ENDINGS)) {
    const source = [
      'import os, sys, time, pyspark',
      'spark = pyspark.SparkContext()',
      `print(${JSON.stringify(OUTPUT.replace('45', '%d'))} % spark.range(10, numSlices=1).sum(), end="", flush=True)`,
      ending,
    ];
    await container.getBlockBlobClient(`${program}.py`).uploadData(Buffer.from(source.join('\n')));
  }
}
