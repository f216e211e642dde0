import { describe, expect, test, vi } from 'vitest';
import { DAY, HOUR, MINUTE, shortTime } from '../../shared/model/time.ts';
import { hours, simulateApp, type SimulatedApp } from '../simulation/app.ts';
import { dataset, externalDataset, hour, HOURLY, pipeline, spark, storage } from '../support/definitions.ts';
import { edit, hoursLaunched, runUntil, started } from './factory.ts';

const MEGABYTE = new Uint8Array(2 ** 20);
const NOON = 'data/In/2017010112/part-0';

/** Reads `input` for the hour from noon, or for other hours. */
const consumerOf = (input, from = 12, to = from + 1) => [
  input,
  dataset('Out'),
  pipeline('P', hour(from), hour(to), [spark('Out', { inputs: ['In'], policy: { concurrency: 10 } })]),
];
const checked = (externalData: object) => externalDataset('In', HOURLY, { externalData });

async function withBlobs(blobs: Record<string, string | Uint8Array>, definitions, options = {}) {
  const app = await simulateApp(options);
  for (const [address, content] of Object.entries(blobs)) await app.upload(address, content);
  await edit(app, ...definitions);
  return app;
}

/** Lets `before` delay or break each listing of data. Returns the times at which they began. */
function watchChecks(app: SimulatedApp, before?: (signal: AbortSignal) => Promise<unknown>) {
  const times: number[] = [];
  const open = app.storage['container'].bind(app.storage);
  app.storage['container'] = (name, request) => {
    const container = open(name, request);
    async function* list(prefix, options) {
      times.push(app.clock.now);
      await before?.(options.signal);
      yield* container.list(prefix, options);
    }
    return name === 'data' ? { ...container, list } : container;
  };
  return times;
}
const minutes = (times: number[]) => times.map((time) => shortTime(time).slice(11, 16));

describe('what counts as data', () => {
  test('each slice is looked for in its own partition, and releases only its own consumer', async () => {
    const app = await withBlobs(
      { [NOON]: 'x', 'data/In/2017010114/a/b': 'x' },
      consumerOf(externalDataset('In'), 12, 15),
    );
    expect(await app.states('In')).toEqual(['Ready', 'Failed/Validation', 'Ready']);
    expect(hoursLaunched(app).sort()).toEqual([12, 14]);
  });

  test.each([
    [undefined, 'data/in/any', 'Ready'],
    [undefined, 'data/inbox/any', 'Failed'],
    [undefined, 'data/IN/any', 'Failed'],
    [undefined, 'data/in/_temporary/0/part-0', 'Failed'],
    [undefined, 'other/in/any', 'Failed'],
    ['a.csv', 'data/in/a.csv', 'Ready'],
    ['a.csv', 'data/in/a.csv/part-0', 'Ready'],
    ['a.csv', 'data/in/a.csv.tmp', 'Failed'],
    ['a.csv', 'data/in/a.csv/_temporary/part-0', 'Failed'],
  ])('in data/in with the fileName %s, the blob %s makes it %s', async (fileName, blob, state) => {
    const input = dataset('In', HOURLY, { external: true, typeProperties: { folderPath: 'data/in', fileName } });
    const app = await withBlobs({ [blob]: 'x' }, consumerOf(input));
    expect(await app.slices('In')).toMatchObject([{ state }]);
  });

  test('a folder that is being written holds its consumer back, says why, and is Ready with _SUCCESS', async () => {
    const blobs = { [NOON]: 'x', 'data/In/2017010112/_temporary/0/t/part-1': 'x' };
    const app = await withBlobs(blobs, consumerOf(externalDataset('In')));
    expect(await app.slices('In')).toMatchObject([{ reason: expect.stringContaining('still being written') }]);
    expect(app.launched()).toEqual([]);
    await app.upload('data/In/2017010112/_SUCCESS', '');
    await app.run(2 * MINUTE);
    expect(await app.states('Out')).toEqual(['Ready']);
  });

  test.each([
    ['_temporary/0/part', 'Failed'],
    ['z', 'Ready'],
  ])('behind more blobs than are listed, %s makes it %s', async (last, state) => {
    const names = [...Array(5001).keys(), last].map((name) => [`data/In/2017010112/${name}`, 'x']);
    const app = await withBlobs(Object.fromEntries(names), consumerOf(externalDataset('In')));
    expect(await app.slices('In')).toMatchObject([{ state }]);
  });

  test.each([
    ['orders.csv', 'Failed'],
    ['_SUCCESS', 'Ready'],
  ])('a new empty file with the fileName %s makes it %s', async (fileName, state) => {
    const input = dataset('In', HOURLY, { external: true, typeProperties: { folderPath: 'data/in', fileName } });
    const app = await withBlobs({ [`data/in/${fileName}`]: '' }, consumerOf(input));
    expect(await app.slices('In')).toMatchObject([{ state }]);
  });

  test("only the time that consumers need is checked, an input's startTime included", async () => {
    const inputs = [{ name: 'In', startTime: 'Time.AddHours(SliceStart, -2)' }];
    const reader = pipeline('P', hour(12), hour(13), [spark('Out', { inputs })]);
    const app = await started([externalDataset('In'), externalDataset('Unread'), dataset('Out'), reader]);
    expect((await app.slices('In')).map(({ start }) => start)).toEqual([hour(10), hour(11), hour(12)]);
    expect(await app.slices('Unread')).toEqual([]);
  });

  test('a backfill longer than one batch of checks is found to its end', async () => {
    const input = dataset('In', HOURLY, { external: true });
    const [, output] = consumerOf(input);
    const paused = pipeline('P', hour(0), hour(450), [spark('Out', { inputs: ['In'] })], { isPaused: true });
    const app = await withBlobs({ 'data/In/all': 'x' }, [input, output, paused]);
    expect(await app.states('In')).toEqual(Array(450).fill('Ready'));
  });
});

describe('when it is checked', () => {
  const BEFORE_ONE = { now: '2017-01-01T12:58Z', tick: 10_000 };

  test.each([
    ['at the end of the slice', externalDataset('In'), '13:00'],
    ['later by the dataDelay', checked({ dataDelay: '00:05:00' }), '13:05'],
    [
      'at once, past the start, with StartOfInterval',
      externalDataset('In', { ...HOURLY, style: 'StartOfInterval' }),
      '12:58',
    ],
  ])('first %s', async (_title, input, time) => {
    const app = await simulateApp(BEFORE_ONE);
    const checks = watchChecks(app);
    await app.upload(NOON);
    await app.define(...consumerOf(input));
    await runUntil(app, '2017-01-01T13:07Z');
    expect([minutes(checks), await app.states('Out')]).toEqual([[time], ['Ready']]);
  });

  test('a check at 13:00 that takes a minute to fail is followed by one at 13:02', async () => {
    const app = await started(consumerOf(externalDataset('In')), BEFORE_ONE);
    const checks = watchChecks(app, () => app.clock.sleep(MINUTE));
    await runUntil(app, '2017-01-01T13:00:30Z');
    expect(await app.states('In')).toEqual(['InProgress/Validating']);
    await runUntil(app, '2017-01-01T13:03Z');
    expect(minutes(checks)).toEqual(['13:00', '13:02']);
  });

  test('maximumRetry times, retryInterval apart, and then it has failed', async () => {
    const app = await started(consumerOf(checked({ retryInterval: '00:05:00', maximumRetry: 2 })), BEFORE_ONE);
    const checks = watchChecks(app);
    await runUntil(app, '2017-01-01T13:04:59Z');
    expect(await app.slices('In')).toMatchObject([
      { subState: 'ValidationRetry', reason: expect.stringContaining('There is no blob in data/In/2017010112/.') },
    ]);
    await runUntil(app, '2017-01-01T13:05:20Z');
    expect([minutes(checks), await app.states('In')]).toEqual([['13:00', '13:05'], ['Failed/Validation']]);
    expect(await app.states('Out')).toEqual(['Waiting/DatasetDependencies']);
  });

  test('a slice long past does not wait between checks', async () => {
    const app = await started(consumerOf(checked({ retryInterval: '01:00:00' })));
    expect(await app.states('In')).toEqual(['Failed/Validation']);
  });

  test('checks that all run past retryTimeout leave it TimedOut', async () => {
    const app = await started(consumerOf(checked({ retryTimeout: '00:00:05' })), BEFORE_ONE);
    vi.spyOn(AbortSignal, 'timeout').mockImplementation((delay) => {
      const controller = new AbortController();
      app.clock.after(delay, () => controller.abort());
      return controller.signal;
    });
    watchChecks(app, (signal) => app.clock.sleep(6000).then(() => signal.throwIfAborted()));
    await runUntil(app, '2017-01-01T13:05Z');
    expect(await app.states('In')).toEqual(['Failed/TimedOut']);
  });

  test('an outage of storage spends no check, and its message shows no secret', async () => {
    const secret = 'c2VjcmV0LWtleQ==';
    const account = storage(`DefaultEndpointsProtocol=https;AccountName=shop;AccountKey=${secret}`);
    const app = await started([account, ...consumerOf(externalDataset('In'))], { now: BEFORE_ONE.now });
    let isDown = true;
    watchChecks(app, async () => isDown && Promise.reject(new Error(`Busy for ${secret}`)));
    await app.run(20 * MINUTE);
    expect(await app.slices('In')).toMatchObject([
      { state: 'Waiting', reason: expect.stringContaining('the storage "Storage" failed. Busy for ***') },
    ]);

    isDown = false;
    await app.upload(NOON);
    await app.run(3 * MINUTE);
    expect(await app.states('Out')).toEqual(['Ready']);
  });
});

describe('data that comes after the checks ran out', () => {
  const SLOW_TIMER = { now: hour(14), tick: HOUR };

  test('releases its consumer on the seventh day', async () => {
    const app = await started(consumerOf(externalDataset('In')), SLOW_TIMER);
    await app.run(7 * DAY - 3 * HOUR);
    expect(await app.slices('In')).toMatchObject([
      { state: 'Failed', reason: expect.stringContaining('It turns Ready if the data arrives.') },
    ]);
    await app.upload(NOON);
    await app.run(2 * HOUR);
    expect([await app.states('In'), await app.states('Out')]).toEqual([['Ready'], ['Ready']]);
  });

  test('is no longer looked for after seven days, until the slice is rerun', async () => {
    const app = await started(consumerOf(externalDataset('In')), SLOW_TIMER);
    await app.run(7 * DAY + 3 * HOUR);
    const checks = watchChecks(app);
    await app.upload(NOON);
    await app.run(3 * HOUR);
    expect(checks).toEqual([]);
    expect(await app.slices('In')).toMatchObject([{ state: 'Failed', reason: expect.stringContaining('Rerun') }]);

    await app.act({ kind: 'rerun', dataset: 'In', range: hours(12), reach: 'alone' });
    await app.run(SLOW_TIMER.tick + MINUTE);
    expect(await app.states('Out')).toEqual(['Ready']);
  });
});

describe('minimumSizeMB', () => {
  const policy = { validation: { minimumSizeMB: 2 } };
  const TOO_SMALL = { state: 'Failed', subState: 'Validation', reason: expect.stringContaining('smaller than') };

  test('of external data counts all blobs of the folder together', async () => {
    const app = await started(consumerOf(externalDataset('In', HOURLY, policy)));
    await app.upload(NOON, MEGABYTE);
    await app.run(2 * MINUTE);
    expect(await app.slices('In')).toMatchObject([TOO_SMALL]);

    await app.upload(`${NOON}1`, MEGABYTE);
    await app.run(2 * MINUTE);
    expect(await app.states('Out')).toEqual(['Ready']);
  });

  const produced = [
    dataset('In', HOURLY, { policy }),
    dataset('Out'),
    pipeline('P', hour(0), hour(1), [spark('In', { policy: { retry: 3 } }), spark('Out', { inputs: ['In'] })]),
  ];

  test('of an output lets enough data through', async () => {
    const app = await withBlobs({ 'data/In/a': MEGABYTE, 'data/In/b': MEGABYTE }, produced);
    expect(await app.states('Out')).toEqual(['Ready']);
  });

  test('of an output fails a job that wrote too little, without a retry, and blocks its consumers', async () => {
    const app = await withBlobs({ 'data/In/a': MEGABYTE }, produced);
    await app.run(5 * MINUTE);
    expect(await app.slices('In')).toMatchObject([TOO_SMALL]);
    expect(app.launched()).toEqual(['In 2017-01-01T00:00']);
  });
});
