import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { describeWithSpark } from '../support/spark.ts';
import { temporaryFolder, useAzurite } from './client.ts';

const stack = useAzurite();

const STORAGE_JOB = `
import json, sys
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

spark = SparkSession.builder.getOrCreate()
def path(scheme, account, rest):
    return f"{scheme}://{sys.argv[1]}@{account}.example/{rest}"

source = spark.read.text(path("wasbs", "one", "in put/é+.txt"))
source.write.text(path("abfss", "two", "out/old"))
parts = source.withColumn("kind", F.lit("a:b é"))
parts.write.mode("overwrite").partitionBy("kind").text(path("wasb", "three", "out"))

# Larger than one request of the driver, to be written and read in parts.
rows = spark.range(0, 200000, 1, 1).select(F.format_string("%0100d", "id"))
rows.write.text(path("abfs", "four", "large"))
large = spark.read.text(path("wasb", "five", "large")).select(F.col("value").cast("long").alias("id"))

# The container "lake" does not exist yet, and neither does the default one.
spark.read.text(path("wasb", "one", "in put")).write.text("abfss://lake@anyaccount.dfs.core.windows.net/first")
spark.read.text("abfss://lake@anyaccount.dfs.core.windows.net/first").write.text("wasb:///second")

def fails(action):
    try:
        action()
    except Exception as error:
        return str(error)

print(json.dumps({
    "rows": spark.read.text(path("wasb", "six", "out")).collect(),
    "sum": large.groupBy().sum().first()[0],
    "missing": fails(lambda: spark.read.text(path("wasb", "one", "absent"))),
    "default": spark.read.text(["abfs:///second", "wasbs://default@seven.example/second"]).collect(),
    "noContainer": fails(lambda: spark.read.text("abfss://absent@anyaccount.dfs.core.windows.net/first")),
    "exists": fails(lambda: source.write.text(path("wasb", "one", "out"))),
}))
`;

/** An empty cache, and a Maven repository that gives the same wrong bytes for everything. */
async function useFalseRepository() {
  const server = createServer((_, response) => response.end('not the driver'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const cache = temporaryFolder();
  vi.stubEnv('SPARKSLICE_CACHE', cache);
  vi.stubEnv('SPARKSLICE_MAVEN_REPOSITORY', `http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  return cache;
}

await describeWithSpark('storage paths in a job on local Spark', (installation) => {
  const spark = Promise.resolve(installation);

  test('every scheme and account reads and writes Azurite, and leaves only data there', async () => {
    const client = await stack.start({ spark });
    const { uri, container } = await stack.upload({ 'job.py': STORAGE_JOB, 'in put/é+.txt': 'hello\n' });
    const conf = { 'spark.hadoop.fs.azure.account.auth.type': 'Custom' };

    const { app, stdout } = await client.run({ file: uri('job.py'), args: [container.containerName], conf });

    expect(app.finalStatus, stdout).toBe('SUCCEEDED');
    expect(JSON.parse(stdout)).toEqual({
      rows: [['hello', 'a:b é']],
      sum: (199_999 * 200_000) / 2,
      missing: expect.stringContaining('does not exist'),
      default: [['hello'], ['hello']],
      noContainer: expect.stringContaining('Path does not exist'),
      exists: expect.stringContaining('already exists'),
    });
    const written = [];
    for await (const { name } of container.listBlobsFlat({ prefix: 'out' })) written.push(name);
    expect(written).toEqual(['out/_SUCCESS', expect.stringMatching(/^out\/kind=a%3Ab é\/part-.*\.txt$/)]);
  });

  test('a driver with the wrong checksum is not kept, and the job runs without it and is told so', async () => {
    const cache = await useFalseRepository();
    const client = await stack.start({ spark });
    const { uri } = await stack.upload({ 'job.py': 'print("wasb")' });
    const { app, stderr } = await client.run({ file: uri('job.py') });

    expect(app.finalStatus).toBe('SUCCEEDED');
    expect(stderr).toMatch(/cannot use wasb:.*wrong checksum/);
    expect(readdirSync(cache).filter((name) => !name.startsWith('sparkslice.MetastoreHook'))).toEqual([]);
  });
});
