// This instance's traffic to each cluster: the launches under way, and what it has lately heard.
import pLimit, { type LimitFunction } from 'p-limit';
import type { Cluster } from '../cluster/cluster.ts';
import { ClusterTrouble } from '../cluster/gateway.ts';
import { AFTER_BAD_LOGIN } from '../schedule/cluster-state.ts';
import { SECOND } from '../schedule/time.ts';
import { RUNS_PER_WRITE } from '../storage/work.ts';
import type { Engine } from './engine.ts';
import { shared } from './races.ts';

/** A cluster that answered this recently is not asked again. */
const HEARD_LATELY = 5 * SECOND;

/** As many as can share a transaction. */
const LAUNCHES_AT_ONCE = RUNS_PER_WRITE;

/** A cluster that hangs must not take up every handler, and what was prepared must not grow old. */
const WAIT_FOR_TURN = 5 * SECOND;

interface Traffic {
  turns: LimitFunction;
  heardAt: number;
  loginRefusedAt: number;
}

// A corrected password opens a new `Cluster`, which starts afresh.
const traffic = new WeakMap<Cluster, Traffic>();

function trafficTo(cluster: Cluster): Traffic {
  const own = traffic.get(cluster) ?? {
    turns: pLimit(LAUNCHES_AT_ONCE),
    heardAt: -Infinity,
    loginRefusedAt: -Infinity,
  };
  traffic.set(cluster, own);
  return own;
}

/** Too many launches were under way for too long, so this one was not begun. */
export class NoTurn extends Error {}

/** `launch` says whether the cluster gave a clear answer. */
export async function inTurn(engine: Engine, cluster: Cluster, launch: () => Promise<boolean>): Promise<void> {
  const own = trafficTo(cluster);
  const endTurn = await takeTurn(engine, own.turns);
  try {
    // A POST to a gateway whose Livy is down gets a 502, which proves nothing. A GET finds that out for free.
    await hearFrom(engine, cluster);
    own.heardAt = (await launch()) ? engine.now() : -Infinity;
  } catch (error) {
    own.heardAt = -Infinity;
    // Those in line would only be turned away too.
    if (error instanceof ClusterTrouble) own.turns.clearQueue();
    throw error;
  } finally {
    endTurn();
  }
}

/** Gives the function that ends the turn. */
async function takeTurn(engine: Engine, turns: LimitFunction): Promise<() => void> {
  const isFull = turns.activeCount + turns.pendingCount >= turns.concurrency;
  const turn = new Promise<() => void>((begin) => void turns(() => new Promise<void>(begin)));
  const endTurn = await (isFull ? Promise.race([turn, engine.sleep(WAIT_FOR_TURN)]) : turn);
  if (endTurn) return endTurn;
  void turn.then((end) => end());
  throw new NoTurn();
}

/** Rejects with `ClusterTrouble` unless Livy answers. */
function hearFrom(engine: Engine, cluster: Cluster): Promise<void> {
  const own = trafficTo(cluster);
  return shared(cluster, 'check', async () => {
    if (engine.now() - own.heardAt < HEARD_LATELY) return;
    await cluster.livy.check();
    own.heardAt = engine.now();
  });
}

/** For work without a back-off of its own, which must not lock the account by repeating a wrong password. */
export function refusesLogin(engine: Engine, cluster: Cluster): Promise<boolean> {
  const own = trafficTo(cluster);
  const isRefused = (): boolean => engine.now() - own.loginRefusedAt < AFTER_BAD_LOGIN;
  return shared(cluster, 'login', async () => {
    if (isRefused()) return true;
    await hearFrom(engine, cluster).catch((error: unknown) => {
      if (!(error instanceof ClusterTrouble)) throw error;
      if (error.badLogin) own.loginRefusedAt = engine.now();
    });
    return isRefused();
  });
}
