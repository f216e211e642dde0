// A slice's detail reads only the rows that it touches, and still says what the whole state view says.
import { expect, test, vi } from 'vitest';
import { explain } from '../../shared/api/views/explain.ts';
import { readStateView } from '../../shared/engine/status/read-state-view.ts';
import { MINUTE } from '../../shared/model/time.ts';
import { AttemptHistory } from '../../shared/storage/attempt-history.ts';
import { PYTHON_FAILURE } from '../fakes/cluster.ts';
import { MemoryTable } from '../fakes/storage-table.ts';
import { started } from '../schedule/factory.ts';
import { hours, type SimulatedApp } from '../simulation/app.ts';
import { dataset, externalDataset, hour, pipeline, spark } from '../support/definitions.ts';
import { get } from './simulated.ts';

/** Report waits for a slice that failed, one that runs and external data. Each other pipeline has an open attempt. */
function startWithOthers(others: number) {
  const filler = Array.from({ length: others }, (_, n) => [
    dataset(`D${n}`),
    pipeline(`P${n}`, hour(0), hour(1), [spark(`D${n}`, { name: 'MakeSlow' })]),
  ]);
  return started(
    [
      ...['Bad', 'Slow', 'Report'].map((name) => dataset(name)),
      externalDataset('Raw'),
      pipeline('P', hour(0), hour(2), [
        spark('Bad'),
        spark('Slow'),
        spark('Report', { inputs: ['Bad', 'Slow', 'Raw'] }),
      ]),
      ...filler.flat(),
    ],
    { script: ({ args }) => (args![0] === 'Bad' ? PYTHON_FAILURE : { duration: Infinity }) },
  );
}

/** Rows that storage returned while `work` ran, from all tables. A read that finds no row counts as one. */
async function rowsRead(work: () => Promise<unknown>): Promise<number> {
  const page = vi.spyOn(MemoryTable.prototype, 'page');
  const lookUp = vi.spyOn(MemoryTable.prototype, 'get');
  await work();
  const rows = page.mock.results.reduce((sum, { value }) => sum + value.rows.length, lookUp.mock.calls.length);
  vi.restoreAllMocks();
  return rows;
}

const detailOf = (app: SimulatedApp, name: string, n = 0) =>
  get(app, 'GET /api/slice', { dataset: name, start: hour(n) });

test('with ten times the pipelines, explaining a slice reads not one row more', async () => {
  const counts = [];
  for (const others of [10, 100]) {
    const app = await startWithOthers(others);
    expect((await detailOf(app, 'Report')).why.needs).toHaveLength(3);
    counts.push({
      detail: await rowsRead(() => detailOf(app, 'Report')),
      running: await rowsRead(() => detailOf(app, 'Slow')),
      wholeView: await rowsRead(() => readStateView(app.engine)),
    });
  }
  const [small, large] = counts;
  expect(large).toEqual({ ...small, wholeView: small!.wholeView + 2 * 90 });
  expect(large!.detail).toBeLessThan(12);
});

test('every slice has the same state, reason and tree as in the whole view', async () => {
  const app = await startWithOthers(1);
  await app.run(5 * MINUTE);
  const view = await readStateView(app.engine);
  for (const one of view.factory.datasets.values())
    for (const [n, listed] of (await app.slices(one.name)).entries()) {
      const { slice, why } = await detailOf(app, one.name, n);
      expect(slice).toEqual(listed);
      expect(why).toEqual(await explain(app.engine, view, one, hours(n)));
    }
});

test('an attempt that has ended is found before it reaches the history', async () => {
  const app = await started([dataset('A'), pipeline('P', hour(0), hour(1), [spark('A')])], {
    script: () => ({ ...PYTHON_FAILURE, duration: 2 * MINUTE }),
  });
  vi.spyOn(AttemptHistory.prototype, 'add').mockRejectedValue(new Error('The table is busy.'));
  await app.run(2 * MINUTE);
  expect(await app.engine.store.history.list('a', hours(0))).toEqual([]);
  expect(await detailOf(app, 'A')).toMatchObject({ slice: { state: 'Failed' }, attempts: [{ result: 'Failed' }] });
});
