// `sparkslice deploy` of a sparkslice.yml, against two emulators: the app's own account, and the lake.
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startAzurite, type Azurite } from '../../local/azurite.ts';
import { installed } from '../../local/installed.ts';
import { DAY, iso } from '../../shared/model/time.ts';
import { azureContainer } from '../../shared/storage/azure/blobs.ts';
import { EMPTY_SNAPSHOT } from '../../shared/storage/snapshot.ts';
import { Snapshots } from '../../shared/storage/snapshot-blob.ts';
import { jobWith, projectFolder } from '../formats/yaml/project.ts';
import { sparkslice } from '../support/command.ts';
import { cluster, dataset, hour, pipeline, spark, storage } from '../support/definitions.ts';
import { apply, client, contents, deployTo, empty, planFor, put } from './emulator.ts';

// The command must not find a real account in the environment of whoever runs the tests.
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/storage/i.test(name)) vi.stubEnv(name, undefined);
});

let own: Azurite;
let lake: Azurite;
beforeAll(async () => void ([own, lake] = await Promise.all([startAzurite(), startAzurite()])));
afterAll(() => Promise.all([own.stop(), lake.stop()]));
beforeEach(async () => void (await Promise.all([empty(own), empty(lake)])));

const LAKE = 'abfss://lake@shop.dfs.core.windows.net';
const CLUSTER = 'type: hdinsight, url: "https://spark.test", user: admin, password: pw';
const BUNDLE = 'definitions/sparkslice.yml';
const TWO_DAYS = jobWith('end: 2026-03-03');

const project = (jobs = TWO_DAYS, files: Record<string, string> = {}) =>
  projectFolder(
    `${jobs}
vars: { folder: stage }
compute: { c: { ${CLUSTER}, staging: "${LAKE}/{{ vars.folder }}" } }
storage: { shop: { connection_string: "${lake.connectionString}" } }
environments:
  dev: { compute: { c: { password: dev-password } } }
  prod: { vars: { folder: live } }
`,
    files,
  );
const deploy = (folder: string, options = {}) => deployTo(own, folder, options);
const messages = ({ problems }) => problems.map(({ severity, message }) => `${severity}: ${message}`);
const staged = (text: string, name = 'job.py', folder = 'stage') =>
  `lake/${folder}/code/${createHash('sha256').update(text).digest('hex').slice(0, 16)}/${name}`;

test('the command takes --env and --var, and its dry run lists what it then does', async () => {
  const folder = await project(TWO_DAYS, { 'job.py': 'one', 'blobs/lake/orders/1.csv': 'sample' });
  const args = ['deploy', folder, '--env', 'prod', '--var', 'folder=mine'];
  const settings = { SPARKSLICE_STORAGE: own.connectionString };
  const dry = await sparkslice([...args, '--dry-run'], settings);
  expect([await contents(own), await contents(lake)]).toEqual([{}, {}]);

  const real = JSON.parse((await sparkslice([...args, '--json'], settings)).stdout);
  expect(real).toMatchObject({
    ok: true,
    changes: [{ container: 'lake' }, { name: 'sparkslice.yml' }],
    project: { environment: 'prod', jobs: [{ action: 'add', activity: 'a' }], sampleFilesLeftOut: 1 },
  });
  expect(dry.stdout.replace(/ +/g, ' ').split('\n')).toEqual([
    'Environment: prod',
    'ACTION ACCOUNT BLOB',
    `add devstoreaccount1 ${staged('one', 'job.py', 'mine')}`,
    `add devstoreaccount1 ${BUNDLE}`,
    'Left out: 1 file of sample data in blobs/. --sample-data uploads sample data too.',
    `main/a is new, and will run code ${real.project.jobs[0].codeVersion}.`,
    'main/a will backfill 2 slices from 2026-03-01T00:00Z to 2026-03-03T00:00Z.',
    'Would make 2 changes.',
    '',
  ]);
  expect(await contents(lake)).toEqual({ [staged('one', 'job.py', 'mine')]: 'one' });
  expect((await contents(own))[BUNDLE]).not.toContain('dev-password');
});

test.each([
  ['compute', TWO_DAYS, /^sparkslice.yml:\d+ "a" has no cluster to run on. Add "compute"/],
  ['staging', `${TWO_DAYS}compute: { c: { ${CLUSTER} } }`, /^sparkslice.yml:5 .*needs "staging".*Add it under/],
  ['a cluster of its own', jobWith('compute: Spark'), /needs "staging".*Only a cluster under "compute"/],
])('a project without %s is refused', async (_, yaml, message) => {
  const json = { 'definitions/Spark.json': JSON.stringify(cluster()), 'definitions/S.json': JSON.stringify(storage()) };
  const { ok, problems } = await deploy(await projectFolder(yaml, json));
  expect([ok, await contents(own)]).toEqual([false, {}]);
  expect(problems.map(({ file, line, message }) => `${file}:${line} ${message}`)).toEqual([
    expect.stringMatching(message),
  ]);
});

describe('job files', () => {
  test('go up before the definitions and only once, and --prune keeps earlier versions', async () => {
    const jobs = jobWith('py_files: lib', 'jars: large.jar');
    const files = { 'job.py': 'one', 'lib/util.py': '', 'large.jar': 'x'.repeat(9 * 2 ** 20) };
    const first = await deploy(await project(jobs, files));
    expect(
      first.steps.filter(({ length }) => length).map((step) => step.map(({ name }) => name.split('/').at(-1))),
    ).toEqual([['job.py', 'large.jar', 'lib.zip'], ['sparkslice.yml']]);
    expect(await deploy(await project(jobs, files))).toMatchObject({ changes: [], project: { jobs: [] } });

    const second = await deploy(await project(jobs, { ...files, 'job.py': 'two' }), { prune: true });
    expect(second).toMatchObject({
      changes: [`add ${staged('two')}`, `change ${BUNDLE}`],
      project: { jobs: [{ action: 'code' }] },
    });
    const stored = await contents(lake);
    expect([stored[staged('one')], stored[staged('two')]]).toEqual(['one', 'two']);
    expect(stored[staged(files['large.jar'], 'large.jar')] === files['large.jar']).toBe(true);
  });

  test('are put right if someone has written over them', async () => {
    const folder = await project();
    await deploy(folder);
    await put(lake, staged(''), 'other');
    expect((await deploy(folder)).changes).toEqual([`change ${staged('')}`]);
    expect(await contents(lake)).toEqual({ [staged('')]: '' });
  });

  test('are not stored under their hash if they are edited after it was taken', async () => {
    const folder = await project();
    const plan = await planFor(own, folder);
    await writeFile(join(folder, 'job.py'), 'edited');
    await expect(apply(plan)).rejects.toThrow('job.py changed during the deployment.');
    expect([await contents(own), await contents(lake)]).toEqual([{}, {}]);
  });
});

test('a job that the project no longer has is named', async () => {
  await deploy(await project());
  expect((await deploy(await project(TWO_DAYS.replace('a:', 'b:')))).project?.jobs).toMatchObject([
    { action: 'add', activity: 'b' },
    { action: 'remove', activity: 'a' },
  ]);
});

describe('blobs/ beside sparkslice.yml', () => {
  const SOURCE = `sources: { orders: { schedule: daily, path: "${LAKE}/orders" } }`;

  test('is uploaded only on request, and then replaces nothing that others wrote', async () => {
    const theirs = { 'lake/orders/real.csv': 'real', 'lake/stage/real.py': 'real' };
    for (const [address, text] of Object.entries(theirs)) await put(lake, address, text);
    const samples = ['orders/real.csv', 'orders/new.csv', 'stage/real.py'].map((name) => [`blobs/lake/${name}`, 'x']);
    const folder = await project(TWO_DAYS + SOURCE, Object.fromEntries(samples));

    await deploy(folder);
    expect(await contents(lake)).toEqual({ ...theirs, [staged('')]: '' });
    await deploy(folder, { sampleData: true });
    expect(await contents(lake)).toEqual({ ...theirs, [staged('')]: '', 'lake/orders/new.csv': 'x' });
  });

  test('still holds the job files of JSON activities', async () => {
    const json = [
      storage(lake.connectionString),
      cluster(),
      dataset('Out'),
      pipeline('P', hour(0), hour(1), [spark('Out')]),
    ];
    const folder = await project(jobWith('depends_on: Out', 'start: 2017-01-01', 'end: 2017-01-02'), {
      ...Object.fromEntries(json.map((one) => [`definitions/${one.name}.json`, JSON.stringify(one)])),
      'blobs/jobs/app/job.py': 'code',
      'blobs/jobs/app/in.csv': 'sample',
    });
    expect(await deploy(folder)).toMatchObject({ ok: true, project: { sampleFilesLeftOut: 1 } });
    expect(await contents(lake)).toEqual({ 'jobs/app/job.py': 'code', [staged('')]: '' });
    expect(Object.keys(await contents(own))).toHaveLength(5);
  });
});

describe('the environment', () => {
  test.each([
    ['prod', 'dev', /has the environment "prod", and this deployment has the environment "dev".*--env prod.*--force/],
    ['prod', undefined, /has the environment "prod", and this deployment has no environment/],
    [undefined, 'prod', /has no environment.*leave out --env/],
  ])('%s is replaced by %s only by force', async (first, env, message) => {
    const folder = await project();
    await deploy(folder, { env: first });
    const before = [await contents(own), await contents(lake)];
    expect(messages(await deploy(folder, { env }))).toEqual([expect.stringMatching(message)]);
    expect([await contents(own), await contents(lake)]).toEqual(before);

    expect((await deploy(folder, { env, force: true })).changes).toContain(`change ${BUNDLE}`);
    expect(await deploy(folder, { env })).toMatchObject({ ok: true, problems: [], changes: [] });
  });

  test('is also checked when the file is renamed, or the stored one is damaged', async () => {
    const folder = await project();
    await deploy(folder, { env: 'prod' });
    await rename(join(folder, 'sparkslice.yml'), join(folder, 'sparkslice.yaml'));
    expect(messages(await deploy(folder, { prune: true }))).toEqual([expect.stringContaining('"prod"')]);

    await put(own, BUNDLE, (await contents(own))[BUNDLE]!.slice(0, -5));
    expect(messages(await deploy(await project()))).toEqual([expect.stringMatching(/^error: .*cannot be told/)]);
    expect((await deploy(await project(), { force: true })).changes).toContain(`change ${BUNDLE}`);
  });

  test.each([false, true])('of a deployment that came in between stays (deployed before: %s)', async (isDeployed) => {
    if (isDeployed) await deploy(await project(jobWith()));
    const folder = await project();
    const plan = await planFor(own, folder);
    await deploy(folder, { env: 'prod', force: true });
    await expect(apply(plan)).rejects.toThrow('sparkslice.yml changed on the app during this deployment');
    expect((await contents(own))[BUNDLE]).toContain('"environment":"prod"');
  });

  test('warns of a --var that is not repeated', async () => {
    const folder = await project();
    await deploy(folder, { vars: { folder: 'mine' } });
    expect(messages(await deploy(folder))).toEqual([expect.stringMatching(/^warning: .*set "folder" with --var/)]);
  });
});

describe('a backfill', () => {
  test('without catchup is one slice', async () => {
    const { backfills } = await deploy(
      await project(jobWith('start: 2000-01-01', 'end: 2020-01-01', 'catchup: false')),
    );
    expect(backfills).toMatchObject([{ slices: 1, start: '2019-12-31T00:00:00.000Z' }]);
  });

  test('of a job that had no start ends where that job began', async () => {
    await deploy(await project(TWO_DAYS.replace(/ +(start|end):.*\n/g, '')));
    const began = Date.UTC(2020, 0, 4);
    const container = azureContainer(client(own).getContainerClient('sparkslice'));
    await container.create();
    await new Snapshots(container).write({
      value: { ...EMPTY_SNAPSHOT, firstDeployed: [['a', began]] },
      etag: undefined,
    });
    expect((await deploy(await project(jobWith('start: 2020-01-01')))).backfills).toMatchObject([
      { slices: 3, start: iso(began - 3 * DAY), end: iso(began) },
    ]);
  });

  const LARGE = jobWith('start: 2020-01-01', 'end: 2020-04-11');

  test('of any size is not asked about without a terminal', async () => {
    const { code, stdout } = await sparkslice(['deploy', await project(LARGE)], {
      SPARKSLICE_STORAGE: own.connectionString,
      CI: '',
    });
    expect([code, stdout]).toEqual([0, expect.stringMatching(/101 slices[^]*Made 2 changes/)]);
  });

  const hasScript = spawnSync('script', ['--version']).stdout?.includes('util-linux');
  describe.skipIf(!hasScript)('on a terminal (needs "script" of util-linux)', () => {
    async function onTerminal(folder: string, answer: string, flags = '') {
      const child = spawn('script', ['-qec', `"$NODE" "$CLI" deploy "$FOLDER" ${flags}`, '/dev/null'], {
        env: {
          ...process.env,
          SHELL: '/bin/sh',
          CI: '',
          NODE: process.execPath,
          CLI: installed('dist/cli.js'),
          FOLDER: folder,
          SPARKSLICE_STORAGE: own.connectionString,
        },
      });
      onTestFinished(() => void child.kill());
      let [output, wasAsked] = ['', false];
      child.stdout.on('data', (text) => {
        output += text;
        if (wasAsked || !output.includes('[y/N]')) return;
        wasAsked = true;
        child.stdin.write(`${answer}\n`);
      });
      const [code] = await once(child, 'close');
      return { code, wasAsked, isDeployed: BUNDLE in (await contents(own)) };
    }

    test('of over 100 slices is made only after a yes', async () => {
      const folder = await project(LARGE);
      expect(await onTerminal(folder, '')).toEqual({ code: 1, wasAsked: true, isDeployed: false });
      expect(await contents(lake)).toEqual({});
      expect(await onTerminal(folder, 'y')).toEqual({ code: 0, wasAsked: true, isDeployed: true });
    });

    test.each([
      ['with --yes', LARGE, '--yes'],
      ['of 100 slices', LARGE.replace('04-11', '04-10'), ''],
    ])('%s is not asked about', async (_, jobs, flags) => {
      expect(await onTerminal(await project(jobs), 'n', flags)).toEqual({ code: 0, wasAsked: false, isDeployed: true });
    });
  });
});
