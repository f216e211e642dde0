// Gets open attempts on their way: a slot on the cluster, and a message to launch them.
import pMap from 'p-map';
import type { Run } from '../../schedule/run.ts';
import { grantSlots, holdsSlot } from '../../schedule/slots.ts';
import type { Stored } from '../../storage/format.ts';
import { chunked } from '../../storage/ports.ts';
import { RUNS_PER_WRITE } from '../../storage/work.ts';
import type { Engine } from '../engine.ts';
import { clusterOf } from '../load/catalog.ts';
import { ensurePolling } from '../poll-chain.ts';
import { retrying } from '../races.ts';

export async function dispatch(engine: Engine, runs: Stored<Run>[]): Promise<void> {
  const clusters = new Set(runs.map(({ value }) => value.cluster));
  await pMap(clusters, async (cluster) => {
    const own = runs.filter(({ value }) => value.cluster === cluster);
    if (own.every(({ value }) => value.phase === 'ready')) return enqueue(engine, cluster, own);
    // A run that gets no slot now has no message, and depends on the poller for one.
    const granted = await fillSlots(engine, cluster);
    await Promise.all([ensurePolling(engine, cluster), enqueue(engine, cluster, [...own, ...granted])]);
  });
}

/** Runs that are ready together share a message, and with it most of their requests. */
export async function enqueue({ store }: Engine, cluster: string, runs: Stored<Run>[]): Promise<void> {
  const ready = runs.flatMap(({ value }) => (value.phase === 'ready' ? value.key : [])).sort();
  await pMap(chunked(ready, RUNS_PER_WRITE), (keys) => store.send('submit', { cluster, keys }), { concurrency: 16 });
}

/** Makes waiting runs ready while `maxConcurrentRuns` allows. The cluster's row is written too, so only one grant wins. */
export async function fillSlots(engine: Engine, cluster: string): Promise<Stored<Run>[]> {
  const { work } = engine.store;
  const granted: Stored<Run>[] = [];
  await retrying(async () => {
    let state = await work.cluster(cluster);
    const [definitions, others] = await Promise.all([engine.catalog.current(), work.runsPastWaiting(cluster)]);
    const limit = clusterOf(definitions, cluster)?.service.maxConcurrentRuns ?? Infinity;
    if (others.filter(({ value }) => holdsSlot(value)).length >= limit) return;

    const etags = new Map((await work.runs(cluster)).map(({ value, etag }) => [value, etag]));
    for (const some of chunked(grantSlots([...etags.keys()], limit, state.value.turn, engine.now()), RUNS_PER_WRITE)) {
      const { runs, clusters } = await work.commit({
        runs: some.map((run) => ({ value: { ...run, phase: 'ready' }, etag: etags.get(run) })),
        clusters: [{ ...state, value: { ...state.value, turn: state.value.turn + some.length } }],
      });
      granted.push(...runs);
      state = clusters[0] ?? state;
    }
  });
  return granted;
}
