// Takes ready runs up to their launch, or records why they cannot go yet.
import { ClusterTrouble } from '../../cluster/gateway.ts';
import { troubleOf, worsen } from '../../schedule/cluster-state.ts';
import { postponed, type Run } from '../../schedule/run.ts';
import type { Stored } from '../../storage/format.ts';
import { unlessConflict } from '../../storage/ports.ts';
import type { Messages } from '../../storage/store.ts';
import { enqueue } from '../advance/dispatch.ts';
import { ending } from '../advance/end-runs.ts';
import { changeCluster } from '../clusters.ts';
import { about, type Engine } from '../engine.ts';
import type { Definitions } from '../load/catalog.ts';
import { messageOf } from '../message.ts';
import { afterLaunches, ensurePolling } from '../poll-chain.ts';
import { shared } from '../races.ts';
import { inTurn, NoTurn } from '../traffic.ts';
import { BadJobFiles } from './job-files.ts';
import { launch } from './launch.ts';
import { activityWanting, inputsAreReady, prepare } from './prepare.ts';
import { writeTogether, type Together } from './together.ts';

export async function submitBatch(engine: Engine, { cluster, keys }: Messages['submit']): Promise<void> {
  const { work } = engine.store;
  // If the message comes again, its runs may have been launched and still lack their polling.
  const open = (await work.someRuns(cluster, keys)).filter(({ value }) => value.phase !== 'ended');
  if (open.length === 0) return;
  const [definitions, state] = await Promise.all([
    engine.catalog.current(),
    shared(work, cluster, () => work.cluster(cluster)),
  ]);
  // The poller finds out when the trouble is over, and then queues the runs again.
  const ready = troubleOf(state.value) ? [] : open.filter(({ value }) => value.phase === 'ready');
  await afterLaunches(engine, submit(engine, definitions, ready), () => ensurePolling(engine, cluster, state));
}

/** The runs are all of one cluster. Those that get no turn there go back to the queue. */
export async function submit(engine: Engine, definitions: Definitions, runs: Stored<Run>[]): Promise<void> {
  const together = writeTogether(engine);
  const late: Stored<Run>[] = [];
  const tries = runs.map((run) =>
    submitOne(engine, definitions, run, together).catch((error: unknown) => {
      if (!(error instanceof NoTurn)) throw error;
      late.push(run);
    }),
  );
  // One run's fault must not end the invocation while others are between claim and POST.
  await Promise.allSettled(tries);
  if (late[0]) await enqueue(engine, late[0].value.cluster, late);
  await Promise.all(tries);
}

async function submitOne(
  engine: Engine,
  definitions: Definitions,
  stored: Stored<Run>,
  together: Together,
): Promise<void> {
  const { factory } = definitions;
  const run = stored.value;
  const activity = activityWanting(run, factory);
  const [wanted, prepared] = await Promise.all([
    activity && inputsAreReady(engine, activity, run),
    activity && prepare(engine, factory, activity, run).catch((error: Error) => error),
  ]);

  if (!activity || !wanted || !prepared) {
    await together.end(ending(stored, { result: 'Withdrawn', at: engine.now() }));
  } else if (prepared instanceof BadJobFiles) {
    await together.end(ending(stored, { result: 'Failed', at: engine.now(), error: prepared.message }));
  } else if (prepared instanceof Error) {
    const reason = `The job's files cannot be listed through the linked service "${activity.jobStorage.name}".`;
    await postpone(engine, stored, `${reason} ${(await engine.connections.masker(factory)).text(messageOf(prepared))}`);
  } else {
    try {
      const cluster = await engine.connections.cluster(activity.cluster.service);
      await inTurn(engine, cluster, async () => {
        if (run.tries.strays.length === 0 || !(await cluster.killStrays(run.tries.strays)))
          return launch(engine, cluster, stored, prepared, together);
        await postpone(engine, stored, 'An earlier attempt turned up on the cluster, and is being killed first.');
        return true;
      });
    } catch (error) {
      if (!(error instanceof ClusterTrouble)) throw error;
      await holdLaunches(engine, definitions, run.cluster, error);
    }
  }
}

async function postpone(engine: Engine, { value: run, etag }: Stored<Run>, note: string): Promise<void> {
  const value = postponed(run, note, engine.now());
  if (await engine.store.work.commit({ runs: [{ value, etag }] }).catch(unlessConflict))
    engine.log('warn', note, about(run));
}

/** Holds back every launch to the cluster, until the poller finds that one gets through. */
async function holdLaunches(
  engine: Engine,
  { factory, version }: Definitions,
  cluster: string,
  trouble: ClusterTrouble,
): Promise<void> {
  const reason = (await engine.connections.masker(factory)).text(trouble.message);
  engine.log('warn', reason, { cluster });
  await changeCluster(engine, cluster, (state) => {
    const launchTrouble = worsen(state.launchTrouble, { reason, badLogin: trouble.badLogin }, version, engine.now());
    return launchTrouble.times === state.launchTrouble?.times && version === state.launchTrouble.version
      ? undefined
      : { ...state, launchTrouble };
  });
}
