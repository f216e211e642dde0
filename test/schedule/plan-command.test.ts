import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { UsageError } from '../../cli/errors.ts';
import { addPlan } from '../../cli/project/plan.ts';
import { PASSWORD } from '../fakes/cluster.ts';
import { template } from '../formats/adf-v1/factory.ts';
import { cluster, DAILY, dataset, externalDataset, hour, pipeline, spark, storage } from '../support/definitions.ts';

let folder;

beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), 'sparkslice-plan-'));
});

afterEach(async () => {
  process.exitCode = undefined;
  await rm(folder, { recursive: true });
});

async function command(...words: string[]) {
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  spies.forEach((spy) => spy.mockClear());
  const program = new Command().exitOverride();
  addPlan(program);
  await program.parseAsync(['plan', ...words], { from: 'user' });
  const [stdout, stderr] = spies.map((spy) => spy.mock.calls.map(([text]) => text).join(''));
  return { stdout: stdout!, stderr: stderr!, exitCode: process.exitCode ?? 0 };
}

async function plan(definitions, ...options: string[]) {
  for (const one of [storage(), cluster(), ...definitions]) {
    await writeFile(join(folder, `${one.name}.json`), JSON.stringify(one));
  }
  const result = await command(folder, '--json', ...options);
  const slices = JSON.parse(result.stdout);
  return { ...result, slices, starts: slices.map(({ start }) => start) };
}

const hourly = (end: string, options = {}) => [dataset('Out'), pipeline('P', hour(0), end, [spark('Out', options)])];

test('its JSON gives each slice with its due time, arguments and input slices', async () => {
  const activity = spark('Out', { inputs: ['In'], policy: { delay: '01:00:00' } });
  const output = dataset('Out', { frequency: 'Hour', interval: 2 });
  const result = await plan([externalDataset('In'), output, pipeline('P', hour(0), hour(2), [activity])]);
  expect(result).toMatchObject({ stderr: '', exitCode: 0 });
  expect(result.slices).toEqual([
    {
      pipeline: 'P',
      activity: 'MakeOut',
      dataset: 'Out',
      start: hour(0),
      end: hour(2),
      due: hour(3),
      timezone: 'UTC',
      arguments: ['Out', '2017-01-01T00:00'],
      inputs: [0, 1].map((n) => ({ dataset: 'In', start: hour(n), end: hour(n + 1) })),
    },
  ]);
});

test('it masks the secure parameters of an ARM template, and what is computed from them', async () => {
  const parameters = {
    key: { type: 'secureString', defaultValue: 'open-sesame' },
    login: { type: 'secureObject', defaultValue: { pin: 'abracadabra' } },
    env: { type: 'string', defaultValue: 'production' },
  };
  const values = [
    "[parameters('key')]",
    "[concat('db=', parameters('env'), '/', parameters('key'))]",
    "[base64(concat('me:', variables('alias')))]",
    "[parameters('login').pin]",
  ];
  const resources = [{ type: 'datapipelines', ...hourly(hour(1), { job: { arguments: values } })[1] }];
  const arm = template(resources, { name: 'arm', parameters, variables: { alias: "[parameters('key')]" } });
  const { slices } = await plan([dataset('Out'), arm]);
  expect(slices[0].arguments).toEqual(['***', 'db=production/***', '***', '***']);
});

test('slices of all pipelines and outputs are ordered by start', async () => {
  const other = pipeline('A', hour(1), hour(2), [spark('X', { outputs: ['X', 'Y'] })]);
  const policy = { executionPriorityOrder: 'NewestFirst' };
  const { slices, starts } = await plan([...hourly(hour(3), { policy }), dataset('X'), dataset('Y'), other]);
  expect(starts).toEqual([0, 1, 1, 1, 2].map(hour));
  expect(slices.map((slice) => slice.dataset)).toEqual(['Out', 'X', 'Y', 'Out', 'Out']);
});

test('its table shows an example', async () => {
  const lines = (await command('examples/walkthrough')).stdout.trim().split('\n');
  expect(lines.map((line) => line.split(/ +/).join(' '))).toEqual([
    'PIPELINE ACTIVITY DATASET START END DUE INPUTS ARGUMENTS',
    'SparkPipeline MySparkActivity OutputDataset 2017-02-05T00:00Z 2017-02-06T00:00Z 2017-02-06T00:00Z 0',
  ]);
});

test.each([
  [
    ['--from', hour(2)],
    [2, 3],
  ],
  [
    ['--to', hour(2)],
    [0, 1],
  ],
  [
    ['--from', '2017-01-01T01:30', '--to', '2017-01-01T02:01'],
    [1, 2],
  ],
  [['--from', '2017-01-01T03:00+02:00', '--to', hour(1)], [1]],
  [['--from', '2018-01-01'], []],
])('%j keeps the slices %j', async (options, kept) => {
  expect((await plan(hourly(hour(4)), ...options)).starts).toEqual(kept.map(hour));
});

test('a broken pipeline is reported and fails the command, and the others are still listed', async () => {
  const result = await plan([...hourly(hour(1)), pipeline('Broken', hour(0), hour(1), [spark('Nowhere')])]);
  expect(result).toMatchObject({ starts: [hour(0)], stderr: expect.stringContaining('Broken.json:1'), exitCode: 1 });
});

test('secrets in arguments are masked', async () => {
  const job = {
    arguments: ['--password', 'hunter2', 'jdbc:x;db=1;pwd=abc', PASSWORD, 'configured-key', '--day', '7'],
    sparkConfig: { 'spark.my.secret': 'configured-key' },
  };
  const { slices } = await plan(hourly(hour(1), { job }));
  expect(slices[0].arguments).toEqual(['--password', '***', 'jdbc:x;db=1;pwd=***', '***', '***', '--day', '7']);
  expect((await command(folder)).stdout).toContain('--password *** jdbc:x;db=1;pwd=*** *** *** --day 7');
});

describe('a pipeline that ends in 9999', () => {
  test.each([
    ['hourly', { frequency: 'Hour', interval: 1 }],
    ['monthly, in a zone', { frequency: 'Month', interval: 1, timeZone: 'Europe/Berlin' }],
  ])('%s, gets its first 1,000 slices, and a note', async (_what, availability) => {
    const result = await plan([dataset('Out', availability), pipeline('P', hour(0), '9999-09-09', [spark('Out')])]);
    expect(result.slices).toHaveLength(1000);
    expect(result).toMatchObject({ stderr: expect.stringContaining('cut off after 1,000 slices'), exitCode: 0 });
  });

  test('can be listed to its very end', async () => {
    const result = await plan(hourly('9999-09-09'), '--from', '9999-09-08T22:00');
    expect(result).toMatchObject({ starts: ['9999-09-08T22:00:00.000Z', '9999-09-08T23:00:00.000Z'], stderr: '' });
  });

  test('is not cut short once --to is given', async () => {
    expect((await plan(hourly('9999-09-09'), '--to', hour(1200))).slices).toHaveLength(1200);
  });
});

describe('wrong usage', () => {
  const everyMinute = externalDataset('In', { frequency: 'Minute', interval: 1 });
  const inputs = [{ name: 'In', startTime: 'Date.AddYears(SliceStart, -100)' }];
  const reader = [everyMinute, dataset('Out', DAILY), pipeline('P', hour(0), hour(1), [spark('Out', { inputs })])];

  test.each([
    ['a range of too many slices', hourly('9999-09-09'), ['--to', '9000-01-01'], /more than 200,000 slices/],
    ['a slice with too many inputs', reader, [], /more than 200,000 slices, inputs included/],
    ['a range that runs backwards', hourly(hour(1)), ['--from', hour(2), '--to', hour(1)], /Swap them/],
  ])('is %s', async (_what, definitions, options, message) => {
    const error = await plan(definitions, ...options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });

  test('is a folder without files', async () => {
    await expect(command(folder)).rejects.toThrow(/There are no files in/);
  });

  test('is a time that cannot be read', async () => {
    await expect(command(folder, '--from', 'yesterday')).rejects.toThrow(/Write a time such as/);
  });
});
