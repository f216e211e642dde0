// One round for one cluster: follow its runs, close those that ended, and launch what that releases.
import type { Cluster } from '../../cluster/cluster.ts';
import { ClusterTrouble } from '../../cluster/gateway.ts';
import { isOver, worsen, type ClusterState, type Trouble } from '../../schedule/cluster-state.ts';
import { isOnCluster, isUnsent, type Run } from '../../schedule/run.ts';
import { HOUR } from '../../schedule/time.ts';
import { withdrawal } from '../../schedule/verdict.ts';
import type { Stored } from '../../storage/format.ts';
import type { Messages } from '../../storage/store.ts';
import { archive } from '../advance/archive.ts';
import { attend } from '../advance/attend.ts';
import { dispatch, fillSlots } from '../advance/dispatch.ts';
import { ending, endRuns, type Ending } from '../advance/end-runs.ts';
import type { Engine } from '../engine.ts';
import { activityWanting } from '../launch/prepare.ts';
import { relaunch } from '../launch/relaunch.ts';
import { submit } from '../launch/submit.ts';
import { clusterOf, type Definitions } from '../load/catalog.ts';
import { afterLaunches, continuePolling, stopPolling, untilDue } from '../poll-chain.ts';
import { track } from './track.ts';

/** How long a cluster that the definitions no longer name may stay silent before its runs are given up. */
const PATIENCE_WITH_RETIRED = HOUR;

interface Followed {
  endings: Ending[];
  finish?: () => Promise<void>;
  trouble?: Trouble;
  /** The cluster, if it answered. */
  reached?: Cluster;
}

export async function pollRuns(engine: Engine, message: Messages['poll']): Promise<void> {
  await untilDue(engine, message);
  const { cluster, token } = message;
  const { work } = engine.store;
  const [state, runs] = await Promise.all([work.cluster(cluster), work.runs(cluster)]);
  if (state.value.poll?.token !== token) return;
  const definitions = await engine.catalog.current();
  const having = (test: (run: Run) => boolean): Stored<Run>[] => runs.filter(({ value }) => test(value));

  const { endings, finish, trouble, reached } = await follow(engine, definitions, state.value, having(isOnCluster));
  const unwanted = having((run) => isUnsent(run) && !activityWanting(run, definitions.factory));
  const ended = await endRuns(engine, [
    ...endings,
    ...unwanted.map((run) => ending(run, withdrawal(run.value, engine.now()))),
  ]);
  const opened = await attend(engine, ended.ledgers);
  const here = opened.filter(({ value }) => value.cluster === cluster);
  const waiting = [...runs, ...here].some(({ value }) => value.phase === 'waiting');
  const released = [
    ...here.filter(({ value }) => value.phase === 'ready'),
    ...(waiting ? await fillSlots(engine, cluster) : []),
  ];

  const stillReady = having((run) => run.phase === 'ready');
  const held = [...stillReady.filter((run) => !unwanted.includes(run)), ...(state.value.launchTrouble ? released : [])];
  // One that ended lately is being archived by the round that ended it. Doing that twice slows a busy app further.
  const abandoned = having(
    ({ phase, outcome }) => phase === 'ended' && engine.now() - (outcome?.at ?? 0) > engine.settings.repairAfter,
  );
  const isLastRound = here.length === 0 && having(({ phase }) => phase !== 'ended').length === ended.runs.length;

  async function goOn(): Promise<void> {
    await continuePolling(engine, state, trouble);
    await relaunch(engine, definitions, state.value, trouble ? [] : held);
  }

  // A trip through the queue would add up to a second to every hand-off.
  const launches = submit(engine, definitions, trouble || state.value.launchTrouble ? [] : released);
  const elsewhere = opened.filter((run) => !here.includes(run));
  await afterLaunches(engine, launches, () =>
    Promise.all([
      isLastRound ? stopPolling(engine, state) : goOn(),
      dispatch(engine, elsewhere),
      archive(engine, [...ended.runs, ...abandoned.map(({ value }) => value)], reached),
      finish?.(),
    ]),
  );
}

async function follow(
  engine: Engine,
  definitions: Definitions,
  state: ClusterState,
  runs: Stored<Run>[],
): Promise<Followed> {
  const { factory, version } = definitions;
  const linked = clusterOf(definitions, state.cluster);
  const now = engine.now();
  if (runs.length === 0) return { endings: [] };
  const retiredAndSilentSince = Math.max(linked?.at ?? now, state.pollTrouble?.since ?? now);
  if (!linked || now - retiredAndSilentSince > PATIENCE_WITH_RETIRED) {
    const error = "The outcome cannot be known: the job's cluster is no longer defined, and does not answer.";
    return { endings: runs.map((run) => ending(run, { result: 'Unknown', at: now, error, stray: true })) };
  }
  if (!isOver(state.pollTrouble, version, now)) return { endings: [], trouble: state.pollTrouble };

  const tracked = await engine.connections
    .cluster(linked.service)
    .then(async (cluster) => ({ ...(await track(engine, factory, cluster, runs)), reached: cluster }))
    .catch((trouble: unknown) => {
      if (trouble instanceof ClusterTrouble) return { endings: [], trouble };
      throw trouble;
    });
  if (!tracked.trouble) return { ...tracked, trouble: undefined };
  const reason = (await engine.connections.masker(factory)).text(tracked.trouble.message);
  engine.log('warn', reason, { cluster: state.cluster });
  return {
    ...tracked,
    reached: undefined,
    trouble: worsen(state.pollTrouble, { reason, badLogin: tracked.trouble.badLogin }, version, engine.now()),
  };
}
