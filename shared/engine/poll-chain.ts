// Polling is a chain of messages for each cluster. Each round queues the next for as long as there is open work.
import type { ClusterState, Trouble } from '../schedule/cluster-state.ts';
import { SECOND } from '../schedule/time.ts';
import type { Stored } from '../storage/format.ts';
import type { Messages } from '../storage/store.ts';
import { changeCluster } from './clusters.ts';
import type { Engine } from './engine.ts';

/** A host finds a delayed message late, so it is sent this much early. Any invocation is billed for as long. */
const EARLY = SECOND;

/** A slow launch holds up the following of other runs by no more than this. */
const WAIT_FOR_LAUNCHES = SECOND;

/**
 * Starts a chain, unless one is under way. A chain that is long overdue has lost its message.
 * `known` must have been read after the runs were opened.
 */
export function ensurePolling(engine: Engine, cluster: string, known?: Stored<ClusterState>): Promise<void> {
  const isGoing = ({ poll }: ClusterState): boolean =>
    poll !== undefined && engine.now() < poll.at + engine.settings.repairAfter;
  return queueRound(engine, cluster, (state) => (isGoing(state) ? undefined : state), known);
}

/** `state` is the cluster's as the round began. */
export function continuePolling(engine: Engine, state: Stored<ClusterState>, pollTrouble?: Trouble): Promise<void> {
  const { cluster, poll } = state.value;
  return queueRound(
    engine,
    cluster,
    (latest) => (latest.poll?.token === poll?.token ? { ...latest, pollTrouble } : undefined),
    state,
  );
}

export async function stopPolling(engine: Engine, state: Stored<ClusterState>): Promise<void> {
  const { cluster, poll, launchTrouble: before } = state.value;
  function stopped({ poll: latest, turn, launchTrouble }: ClusterState): ClusterState | undefined {
    if (latest?.token !== poll?.token) return undefined;
    // Trouble that began during the round belongs to a run that the round did not see.
    return launchTrouble?.until === before?.until ? { cluster, turn } : { cluster, turn, launchTrouble };
  }
  await changeCluster(engine, cluster, stopped, state);
  // Whoever opened a run a moment ago saw the chain still going, and left it at that.
  const runs = await engine.store.work.runs(cluster);
  if (runs.some(({ value }) => value.phase !== 'ended')) await ensurePolling(engine, cluster);
}

/** `next` queues the round, so that a new job is not asked about at once and busy rounds do not pile up. */
export async function afterLaunches(
  engine: Engine,
  launches: Promise<void>,
  next: () => Promise<unknown>,
): Promise<void> {
  const settled = Promise.allSettled([launches]);
  await Promise.race([settled, engine.sleep(WAIT_FOR_LAUNCHES)]);
  await next().finally(() => settled);
  await launches;
}

export async function untilDue(engine: Engine, { at }: Messages['poll']): Promise<void> {
  if (at > engine.now()) await engine.sleep(Math.min(at - engine.now(), EARLY));
}

/** `change` gives undefined if no round is to be queued. */
async function queueRound(
  engine: Engine,
  cluster: string,
  change: (state: ClusterState) => ClusterState | undefined,
  known?: Stored<ClusterState>,
): Promise<void> {
  const { pollInterval } = engine.settings;
  const poll = { token: engine.random(), at: engine.now() + pollInterval };
  function withRound(state: ClusterState): ClusterState | undefined {
    const changed = change(state);
    return changed && { ...changed, poll };
  }
  const after = await changeCluster(engine, cluster, withRound, known);
  if (after.poll?.token === poll.token) await engine.store.send('poll', { cluster, ...poll }, pollInterval - EARLY);
}
