import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { create } from 'tar';
import { expect, test, vi } from 'vitest';
import { escapeArgument } from '../../shared/compute/livy/launch-script.ts';
import { describeWithSpark } from '../support/spark.ts';
import { temporaryFolder, useAzurite } from './client.ts';

const stack = useAzurite();
const HISTORY = '/yarnui/ws/v1/history';

function tarball(entry: string): Buffer {
  const folder = temporaryFolder();
  const cwd = join(folder, 'inside');
  mkdirSync(cwd);
  writeFileSync(join(cwd, entry), 'unpacked');
  create({ sync: true, gzip: true, preservePaths: true, cwd, file: join(folder, 'out.tgz') }, [entry]);
  return readFileSync(join(folder, 'out.tgz'));
}

// Most of these programs never ask for a Spark session, which would cost each several seconds.
await describeWithSpark('a job on local Spark', (installation) => {
  const spark = Promise.resolve(installation);

  test('gets its arguments as text and its files by name, and nothing of our environment', async () => {
    const directory = temporaryFolder();
    const client = await stack.start({ spark, directory });
    vi.stubEnv('CLUSTER_PASSWORD', client.endpoint.password);
    const { uri } = await stack.upload({
      'a b/100% #1 é.py': [
        'import json, os, sys',
        'texts = [open(name).read() for name in ["a,b [1].txt", "renamed", "env/note", "pack.tgz/note"]]',
        'print(json.dumps({"args": sys.argv[1:], "texts": texts, "env": dict(os.environ)}))',
      ].join('\n'),
      'files/a,b [1].txt': 'plain',
      'extra.txt': 'from a setting',
      'pack.tgz': tarball('note'),
    });
    const args = ['', ' two  words ', '$(echo x) `y` %PATH% *', '"quoted" \\', '--conf', '@file', 'line\nbreak', 'é漢'];

    const { app, stdout } = await client.run({
      file: uri('a b/100% #1 é.py'),
      args: args.map(escapeArgument),
      files: [uri('files/a,b [1].txt')],
      archives: [`${uri('pack.tgz')}#env`, uri('pack.tgz')],
      proxyUser: 'someone-else',
      conf: { 'spark.files': `${uri('extra.txt')}#renamed,/etc/cluster.xml`, 'spark.yarn.appMasterEnv.STAGE': 'test' },
    });

    expect(app, stdout).toMatchObject({ state: 'FINISHED', finalStatus: 'SUCCEEDED', progress: 100 });
    expect(JSON.parse(stdout)).toMatchObject({
      args,
      texts: ['plain', 'from a setting', 'unpacked', 'unpacked'],
      env: { STAGE: 'test' },
    });
    expect(stdout).not.toContain(client.endpoint.password);
    expect(readdirSync(join(directory, 'work'))).toEqual([]);
  });

  test.runIf(installation.classArchive && process.platform === 'linux')(
    'loads Spark from the class archive',
    async () => {
      const client = await stack.start({ spark });
      const { uri } = await stack.upload({ 'maps.py': 'import os\nprint(open(f"/proc/{os.getppid()}/maps").read())' });
      expect((await client.run({ file: uri('maps.py') })).stdout).toContain(basename(installation.classArchive!));
    },
  );

  test('stays in local mode and on loopback whatever its settings say', async () => {
    const client = await stack.start({ spark });
    const { uri } = await stack.upload({
      'job.py': [
        'import json',
        'from pyspark import SparkContext, SparkFiles',
        'spark = SparkContext()',
        'menu = spark.parallelize([0], 1).map(lambda _: open(SparkFiles.get("menu été.txt")).read()).first()',
        'greeting = spark._jvm.System.getProperty("greeting")',
        'print(json.dumps({**dict(spark.getConf().getAll()), "ui": spark.uiWebUrl, "menu": menu, "greeting": greeting}))',
      ].join('\n'),
      'menu été.txt': 'soup',
    });
    const conf = {
      'spark.master': 'yarn',
      'spark.submit.deployMode': 'cluster',
      'spark.driver.bindAddress': '127.0.0.2',
      'spark.ui.enabled': true,
      'spark.pyspark.python': '/usr/bin/anaconda/bin/python',
      'spark.driver.extraJavaOptions': '-Dgreeting="good day" -javaagent:/opt/agent.jar',
      'spark.sql.shuffle.partitions': 3,
    };

    const { stdout, stderr } = await client.run({ file: uri('job.py'), files: [uri('menu été.txt')], conf });

    expect(JSON.parse(stdout)).toMatchObject({
      'spark.master': expect.stringMatching(/^local\[\d+\]$/),
      'spark.driver.bindAddress': '127.0.0.1',
      'spark.sql.shuffle.partitions': '3',
      ui: null,
      menu: 'soup',
      greeting: 'good day',
    });
    expect(stderr).toMatch(/Ignored on local Spark: spark\.master, .*-javaagent/);
  });

  test('has its logs served in Hadoop’s frame, whole or by either end', async () => {
    const client = await stack.start({ spark });
    const { uri } = await stack.upload({ 'job.py': 'print("0123456789", end="")' });
    const { app } = await client.run({ file: uri('job.py') });
    const containerId = await client.container(app.id);
    const log = (query: string) => client.get(`${HISTORY}/containerlogs/${containerId}/stdout${query}`);

    expect(app).toMatchObject({
      logAggregationStatus: 'SUCCEEDED',
      amContainerLogs: expect.stringContaining(containerId),
    });
    expect((await client.get(`${HISTORY}/aggregatedlogs?appid=${app.id}`)).containerLogsInfo).toMatchObject({
      containerId,
      containerLogInfo: [{ fileName: 'stderr' }, { fileName: 'stdout', fileSize: '10' }],
    });
    expect(await log('')).toMatch(
      /^Container: \w+ on \S+\nLogAggregationType: AGGREGATED\n=+\nLogType:stdout\nLogLastModifiedTime:.+\nLogLength:10\nLogContents:\n0123456789\nEnd of LogType:stdout\n\*{71}\n\n$/,
    );
    expect(await log('?size=3')).toContain('LogLength:10\nLogContents:\n012\nEnd');
    expect(await log('?size=-3')).toContain('LogContents:\n789\nEnd');
    expect(await log('?size=-99')).toContain('LogContents:\n0123456789\nEnd');
    expect((await client.send('GET', `${HISTORY}/containerlogs/${containerId}/application.json`)).status).toBe(404);
    expect((await client.send('GET', `/yarnui/ws/v1/node/containers/${containerId}/logs/stdout`)).status).toBe(404);
  });

  test.each([
    ['is missing', 'absent.zip', /FileNotFoundException: File does not exist: .*absent\.zip/],
    ['is damaged', 'damaged.zip', /Could not stage .*damaged\.zip/],
    ['reaches out of its folder', 'escaping.tgz', /Could not stage .*escaping\.tgz.*'\.\.'/],
  ])('fails before it starts if an archive %s', async (_, archive, reason) => {
    const client = await stack.start({ spark });
    const { uri } = await stack.upload({ 'job.py': '', 'damaged.zip': 'text', 'escaping.tgz': tarball('../note') });
    const { app } = await client.run({ file: uri('job.py'), archives: [uri(archive)] });

    expect(app).toMatchObject({ state: 'FAILED', finalStatus: 'FAILED', diagnostics: expect.stringMatching(reason) });
  });
});
