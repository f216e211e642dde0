// `sparkslice deploy` against two emulators: the app's own account, and the one that a linked service names.
import { rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ContainerSASPermissions } from '@azure/storage-blob';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { openAccounts } from '../../cli/deploy/accounts.ts';
import { applyChanges } from '../../cli/deploy/changes.ts';
import { planDeployment } from '../../cli/deploy/plan.ts';
import { ACCOUNT_KEY, startAzurite, type Azurite } from '../../local/azurite.ts';
import type { Definition } from '../../shared/model/definitions.ts';
import { template } from '../formats/adf-v1/factory.ts';
import { sparkslice } from '../support/command.ts';
import { cluster, dataset, factoryFolder, hour, pipeline, spark, storage } from '../support/factory.ts';
import { client, contents, deployTo, empty, NO_LOGIN, put } from './emulator.ts';

const JOB = { 'jobs/app/job.py': 'one' };
const DEFINITIONS = ['Out', 'P', 'Spark', 'Storage'].map((name) => `definitions/${name}.json`);

// The command must not find a real account in the environment of whoever runs the tests.
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/storage/i.test(name)) vi.stubEnv(name, undefined);
});

let own: Azurite;
let linked: Azurite;

beforeAll(async () => void ([own, linked] = await Promise.all([startAzurite(), startAzurite()])));
afterAll(() => Promise.all([own.stop(), linked.stop()]));
beforeEach(async () => void (await Promise.all([empty(own), empty(linked)])));

/** Each of `edits` adds a definition, or replaces the one of its name. */
function factory(edits: Definition[] = [], blobs: Record<string, string> = JOB) {
  const usual = [
    storage(linked.connectionString),
    cluster(),
    dataset('Out'),
    pipeline('P', hour(10), hour(20), [spark('Out')]),
  ];
  return factoryFolder([...usual, ...edits], blobs);
}

const deploy = (folder: string, options = {}) => deployTo(own, folder, options);

describe('the command', () => {
  test('shows the changes, makes them unless it is a dry run, and then finds none', async () => {
    const folder = await factory();
    const settings = { AZURE_STORAGE_CONNECTION_STRING: own.connectionString };
    const dry = await sparkslice(['deploy', folder, '--dry-run'], settings);
    expect(dry.stdout).toMatch(/add +devstoreaccount1 +jobs\/app\/job.py\n/);
    expect(dry.stdout).toContain('P/MakeOut will backfill 10 slices from 2017-01-01T10:00Z to 2017-01-01T20:00Z.');
    expect(dry.stdout).toContain('Would make 5 changes.');
    expect([await contents(own), await contents(linked)]).toEqual([{}, {}]);

    const real = await sparkslice(['deploy', folder, '--json', '--connection-string', own.connectionString]);
    expect(JSON.parse(real.stdout)).toMatchObject({ ok: true, changes: { length: 5 }, backfills: [{ slices: 10 }] });
    expect(Object.keys(JSON.parse(real.stdout))).toEqual(['ok', 'dryRun', 'problems', 'changes', 'left', 'backfills']);
    expect(JSON.stringify([dry, real])).not.toContain(ACCOUNT_KEY);
    expect(Object.keys(await contents(own))).toEqual(DEFINITIONS);
    expect(await contents(linked)).toEqual(JOB);
    expect(await sparkslice(['deploy', folder], settings)).toEqual({
      code: 0,
      stdout: 'Nothing to change.\n',
      stderr: '',
    });
  });

  test('uploads nothing of a factory with an error', async () => {
    const folder = await factory([pipeline('P', hour(0), hour(1), [spark('Missing')])]);
    const { code, stderr } = await sparkslice(['deploy', folder], { SPARKSLICE_STORAGE: own.connectionString });
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/definitions\/P.json:\d+: error: .*Missing[^]*Nothing was/),
    ]);
    expect([await contents(own), await contents(linked)]).toEqual([{}, {}]);
  });

  test('asks for a target', async () => {
    const { code, stderr } = await sparkslice(['deploy', await factory()]);
    expect([code, stderr]).toEqual([2, expect.stringContaining('--account')]);
  });
});

describe('the target', () => {
  const url = (target: object, environment = {}) => openAccounts(target, environment, NO_LOGIN).own.url;
  const named = (name: string) =>
    `DefaultEndpointsProtocol=https;AccountName=${name};AccountKey=a2V5;EndpointSuffix=test`;

  test('is the option, else the first of three variables', () => {
    const third = { AzureWebJobsStorage: named('third') };
    const second = { ...third, AZURE_STORAGE_CONNECTION_STRING: named('second') };
    const first = { ...second, SPARKSLICE_STORAGE: named('first') };
    const urls = [url({ account: 'option' }, first), url({}, first), url({}, second), url({}, third)];
    expect(urls.map((one) => new URL(one).hostname)).toEqual([
      'option.blob.core.windows.net',
      'first.blob.test',
      'second.blob.test',
      'third.blob.test',
    ]);
  });

  test('is refused when it is malformed, without being quoted', () => {
    expect(() => url({ account: 'elsewhere.test/' })).toThrow('--account takes the name of a storage account');
    expect(() => url({ connectionString: 'hunter2' })).toThrow(/^The connection string is malformed\. [\w ]+\.$/);
  });

  test('says what to do about a wrong key', async () => {
    const connectionString = own.connectionString.replace(ACCOUNT_KEY, 'a2V5');
    const plan = planDeployment(await factory(), () => openAccounts({ connectionString }, {}, NO_LOGIN));
    await expect(plan).rejects.toThrow('devstoreaccount1 cannot be used (status 403). Check the key');
  });
});

describe('job files', () => {
  test('go up before the definitions, and only when they differ', async () => {
    expect((await deploy(await factory())).changes).toEqual(
      ['jobs/app/job.py', ...DEFINITIONS].map((one) => `add ${one}`),
    );
    const large = { ...JOB, 'jobs/app/jars/large.jar': 'x'.repeat(5 * 2 ** 20) };
    expect((await deploy(await factory([], large))).changes).toEqual(['add jobs/app/jars/large.jar']);
    expect((await deploy(await factory([], { ...large, 'jobs/app/job.py': 'two' }))).changes).toEqual([
      'change jobs/app/job.py',
    ]);
  });

  test('go to the account of sparkJobLinkedService, and data to that of its dataset', async () => {
    const edits = [
      { ...storage(own.connectionString), name: 'Jobs' },
      pipeline('P', hour(0), hour(1), [spark('Out', { job: { sparkJobLinkedService: 'Jobs' } })]),
    ];
    await deploy(await factory(edits, { ...JOB, 'data/in.csv': 'rows' }));
    expect(await contents(own)).toMatchObject(JOB);
    expect(await contents(linked)).toEqual({ 'data/in.csv': 'rows' });
    await expect(deploy(await factory(edits, { 'other/file': '' }))).rejects.toThrow('uses the container "other"');
  });

  test("go up by a container's SAS", async () => {
    await put(linked, 'jobs/app/job.py', 'old');
    const sasUri = await client(linked)
      .getContainerClient('jobs')
      .generateSasUrl({ permissions: ContainerSASPermissions.parse('rwdl'), expiresOn: new Date('2999-01-01') });
    await deploy(
      await factory([{ name: 'Storage', properties: { type: 'AzureStorageSas', typeProperties: { sasUri } } }]),
    );
    expect(await contents(linked)).toEqual(JOB);
  });

  test("take a secret app setting from the deployer's environment", async () => {
    const folder = await factory([storage({ appSetting: 'SPARKSLICE_SECRET_JOBS' } as never)]);
    await expect(deploy(folder)).rejects.toThrow(/"Storage" cannot be opened.*SPARKSLICE_SECRET_JOBS.*environment/);
    await deploy(folder, { environment: { SPARKSLICE_SECRET_JOBS: linked.connectionString } });
    expect(await contents(linked)).toEqual(JOB);
  });

  test('follow SPARKSLICE_STORAGE_OVERRIDE, as the app does', async () => {
    await deploy(await factory(), { environment: { SPARKSLICE_STORAGE_OVERRIDE: own.connectionString } });
    expect([await contents(own), await contents(linked)]).toEqual([expect.objectContaining(JOB), {}]);
  });

  test('of a linked service that names the emulator go to an emulator only', async () => {
    await deploy(await factory([storage()]));
    expect(await contents(own)).toMatchObject(JOB);
    const service = {
      name: 'Storage',
      at: { file: 'S.json' },
      access: { connectionString: 'UseDevelopmentStorage=true' },
    };
    await expect(openAccounts({ account: 'real' }, {}, NO_LOGIN).linked(service as never)).rejects.toThrow(
      '"Storage" in S.json names the storage emulator. Put "serviceEndpoint"',
    );
  });
});

test("sample data never replaces a user's", async () => {
  await put(linked, 'data/real.csv', 'real');
  await deploy(await factory([], { ...JOB, 'data/sample.csv': 'one' }));
  const { changes, left } = await deploy(
    await factory([], { ...JOB, 'data/real.csv': 'sample', 'data/sample.csv': 'two' }),
  );
  expect([changes, left]).toEqual([['change data/sample.csv'], ['keep data/real.csv']]);
  expect(await contents(linked)).toMatchObject({ 'data/real.csv': 'real', 'data/sample.csv': 'two' });
});

test('data that lies beside the entry file is neither replaced nor pruned', async () => {
  await put(linked, 'jobs/app/real.csv', 'real');
  const first = await deploy(
    await factory([], { ...JOB, 'jobs/app/real.csv': 'sample', 'jobs/app/in.csv': 'rows', 'jobs/app/old.py': '' }),
  );
  expect(first.left).toEqual(['keep jobs/app/real.csv']);
  expect((await deploy(await factory(), { prune: true })).changes).toEqual(['delete jobs/app/old.py']);
  expect(await contents(linked)).toEqual({ ...JOB, 'jobs/app/real.csv': 'real', 'jobs/app/in.csv': 'rows' });
});

test("an ARM template's parameters go up before it, and are pruned after it", async () => {
  const arm = template([{ type: 'datasets', ...dataset('Extra') }], { parameters: { day: { defaultValue: 'a' } } });
  const folder = await factory();
  await deploy(folder);
  await writeFile(join(folder, 'definitions', 'arm.json'), JSON.stringify(arm));
  await writeFile(join(folder, 'definitions', 'parameters.json'), '{ "parameters": { "day": { "value": "b" } } }');
  const order = ({ steps }) => steps.filter((step) => step.length > 0).map((step) => step.map(({ name }) => name));

  expect(order(await deploy(folder))).toEqual([['parameters.json'], ['arm.json']]);
  expect(order(await deploy(await factory(), { prune: true }))).toEqual([['arm.json'], ['parameters.json']]);
});

test('a link that leads in a circle brings no file twice', async () => {
  const folder = await factory();
  await symlink(join(folder, 'definitions'), join(folder, 'definitions', 'loop'), 'junction');
  expect((await deploy(folder)).changes).toEqual(['jobs/app/job.py', ...DEFINITIONS].map((one) => `add ${one}`));
});

test('a file that cannot be read is named, and storage is not blamed', async () => {
  const folder = await factory();
  const connect = () => openAccounts({ connectionString: own.connectionString }, {}, NO_LOGIN);
  const { steps } = await planDeployment(folder, connect);
  const path = join(folder, 'blobs', 'jobs', 'app', 'job.py');
  await rm(path);
  await expect(applyChanges(steps[0]!)).rejects.toThrow(`Cannot read ${path} (ENOENT).`);
});

describe('what the folder no longer has', () => {
  test('is deleted only by --prune, and never if it is data, a log, or written by someone else', async () => {
    const spared = ['data/in.csv', 'jobs/app/input/in.csv', 'jobs/app/logs/stdout', 'jobs/app/files/rewritten.txt'];
    const blobs = Object.fromEntries([...spared, 'jobs/app/jars/old.jar'].map((address) => [address, 'text']));
    await deploy(await factory([dataset('Old')], { ...JOB, ...blobs }));
    for (const address of ['jobs/app/files/rewritten.txt', 'jobs/app/jars/by-hand.jar'])
      await put(linked, address, 'theirs');

    const folder = await factory([], { ...JOB, 'data/other.csv': '' });
    const stale = ['delete definitions/Old.json', 'delete jobs/app/jars/old.jar'];
    expect(await deploy(folder)).toMatchObject({ changes: ['add data/other.csv'], left: stale });
    expect(await deploy(folder, { prune: true })).toMatchObject({ changes: stale, left: [] });
    expect(Object.keys(await contents(own))).toEqual(DEFINITIONS);
    expect(Object.keys(await contents(linked)).sort()).toEqual(
      [...spared, 'data/other.csv', 'jobs/app/job.py', 'jobs/app/jars/by-hand.jar'].sort(),
    );
  });

  test('stays when the folder has no files for its container', async () => {
    await deploy(await factory());
    expect((await deploy(await factory([], {}), { prune: true })).changes).toEqual([]);
  });

  test('stops a deployment that it would clash with', async () => {
    const folder = await factory();
    await deploy(folder);
    await rm(join(folder, 'definitions', 'Out.json'));
    await writeFile(join(folder, 'definitions', 'Renamed.json'), JSON.stringify(dataset('Out')));
    expect(await deploy(folder)).toMatchObject({
      ok: false,
      problems: [{ message: expect.stringContaining('--prune') }],
    });
    expect((await deploy(folder, { prune: true })).changes).toEqual([
      'add definitions/Renamed.json',
      'delete definitions/Out.json',
    ]);
  });
});

test.each([
  [
    'an earlier start',
    pipeline('P', hour(7), hour(20), [spark('Out')]),
    [{ slices: 3, start: hour(7), end: hour(10) }],
  ],
  ['a start in 1970', pipeline('P', '1970-01-01', hour(20), [spark('Out')]), [{ slices: 412_018 }]],
  ['both ends moved out', pipeline('P', hour(9), hour(22), [spark('Out')]), [{ slices: 1 }, { slices: 2 }]],
  ['a paused pipeline', pipeline('P', hour(9), hour(20), [spark('Out')], { isPaused: true }), [{ paused: true }]],
  ['a later start', pipeline('P', hour(15), hour(20), [spark('Out')]), []],
  ['a renamed activity', pipeline('P', hour(10), hour(20), [spark('Out', { name: 'Other' })]), []],
  ['a period still to come', pipeline('P', '2990-01-01', '2991-01-01', [spark('Out')]), []],
])('the backfill of %s is counted', async (_, edit, backfills) => {
  await deploy(await factory());
  expect(await deploy(await factory([edit]))).toMatchObject({ ok: true, backfills });
});
