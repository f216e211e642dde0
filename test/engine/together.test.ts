// Runs that are ready together share a message and their writes, but not their fate.
import { expect, test } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../shared/schedule/time.ts';
import { Conflict, type Change } from '../../shared/storage/ports.ts';
import { definitionsOf } from '../bench/workloads.ts';
import { tally } from '../cost/storage-meter.ts';
import { simulateApp, type SimulatedApp } from '../simulation/app.ts';

async function allDue(slices: number) {
  const app = await simulateApp();
  await app.define(...definitionsOf({ kind: 'backfill', pipelines: 1, slices, concurrency: slices }));
  return app;
}

async function expectEachRanOnce(app: SimulatedApp, slices: number) {
  expect(tally(await app.states('Out0'))).toEqual({ Ready: slices });
  expect([app.launched().length, new Set(app.launched()).size]).toEqual([slices, slices]);
}

/** Stands in for the first transaction that claims several runs. */
function atSharedClaim(
  app: SimulatedApp,
  act: (changes: Change[], write: (changes: Change[]) => string[]) => string[],
) {
  const table = app.storage.tables.get('work')!;
  const write = table.write.bind(table);
  table.write = (partition, changes) => {
    if (changes.filter((change) => 'cells' in change && change.cells.phase === 'submitting').length < 2)
      return write(partition, changes);
    table.write = write;
    return act(changes, (some) => write(partition, some));
  };
}

test('a run that another instance has claimed keeps no other from its launch', async () => {
  const app = await allDue(10);
  let taken = '';
  atSharedClaim(app, (changes, write) => {
    const { key, etag, cells } = changes[0] as Extract<Change, { cells: object }>;
    const run = JSON.parse(cells.body as string);
    const body = JSON.stringify({ ...run, launch: { ...run.launch, claim: 'another' } });
    write([{ key, etag, cells: { ...cells, body } }]);
    taken = run.key;
    return write(changes);
  });
  await app.run(SECOND);
  expect(app.cluster.posts).toHaveLength(9);
  expect(app.cluster.posts.map(({ name }) => name)).not.toContain(taken);
});

test.each([new Conflict('Retried.'), new Error('Timed out')])(
  'claims that held although storage said "$message" are launched at once',
  async (error) => {
    const app = await allDue(10);
    let struck = 0;
    atSharedClaim(app, (changes, write) => {
      struck = write(changes).length;
      throw error;
    });
    await app.run(SECOND);
    expect([struck, app.cluster.posts.length]).toEqual([9, 10]);
    await app.run(MINUTE);
    await expectEachRanOnce(app, 10);
  },
);

test('a Livy that is slow gets 50 batches at a time, and the rest wait in the queue', async () => {
  const app = await allDue(200);
  let [inFlight, most] = [0, 0];
  app.cluster.fault = async ({ method }, pass) => {
    if (method !== 'POST') return pass();
    most = Math.max(most, ++inFlight);
    await app.clock.sleep(12 * SECOND);
    inFlight--;
    return pass();
  };
  await app.run(SECOND);
  const sent = () => tally(app.host.requests)['send submit-batch'];
  expect([inFlight, sent()]).toEqual([50, 4]);
  await app.run(5 * SECOND);
  expect([inFlight, sent()]).toEqual([50, 7]);
  await app.run(MINUTE);
  expect(most).toBe(50);
  await expectEachRanOnce(app, 200);
});

test('runs that wait for their turn do not each try a wrong password', async () => {
  const app = await allDue(500);
  app.cluster.password = 'rotated-password';
  await app.run(SECOND);
  expect(app.cluster.calls).toHaveLength(2);
  app.cluster.password = null;
  await app.run(HOUR);
  await expectEachRanOnce(app, 500);
});

test('a launch that hangs holds up the following of other runs by a second', async () => {
  const app = await allDue(2);
  let posts = 0;
  app.cluster.fault = ({ method }, pass) => (method === 'POST' && ++posts === 1 ? new Promise(() => {}) : pass());
  await app.run(6.5 * SECOND);
  expect(tally(await app.states('Out0'))).toEqual({ Ready: 1, InProgress: 1 });
});

test.each([1, 5])('with a poll every %i s, a job is first asked about that long after its launch', async (seconds) => {
  const app = await simulateApp({ settings: { SPARKSLICE_POLL_SECONDS: String(seconds) } });
  const calls: { method: string; at: number }[] = [];
  app.cluster.fault = ({ method, url }, pass) => {
    if (method === 'POST' || url.pathname.startsWith('/yarnui')) calls.push({ method, at: app.clock.now });
    return pass();
  };
  await app.define(...definitionsOf({ kind: 'chain', jobs: 3 }));
  await app.run(MINUTE);
  expect(calls.map(({ method }) => method)).toEqual(['POST', 'GET', 'POST', 'GET', 'POST', 'GET']);
  for (const launch of [0, 2, 4]) {
    const wait = calls[launch + 1]!.at - calls[launch]!.at;
    expect(wait).toBeGreaterThanOrEqual(seconds * SECOND);
    expect(wait).toBeLessThan(seconds * SECOND + 20);
  }
});

test('runs whose message is lost before any polling has begun are found by the timer', async () => {
  const app = await allDue(3);
  let lost = 0;
  app.weather.deliveries = (trigger) => (trigger === 'submit-batch' && ++lost === 1 ? [] : [10]);
  await app.run(MINUTE);
  expect(app.launched()).toEqual([]);
  await app.run(15 * SECOND);
  await expectEachRanOnce(app, 3);
});
