// Moves ended runs from open work to history, and sees to it that their logs and batches are dealt with.
import pMap from 'p-map';
import type { Cluster } from '../../cluster/cluster.ts';
import { unlessTrouble } from '../../cluster/gateway.ts';
import { jobOf, type Run } from '../../schedule/run.ts';
import { SECOND } from '../../schedule/time.ts';
import { isCopyWanted, type Attempt } from '../../storage/attempts.ts';
import type { Engine } from '../engine.ts';

/** A slow Livy must not use up the poller's time. Nor may it restart, and reuse an id, between the look and the delete. */
const DELETE_WITHIN = 10 * SECOND;

const CONCURRENCY = { concurrency: 16 };

/**
 * Safe to repeat. Given the `cluster`, it deletes the batch of a success whose logs nobody wants. Every other attempt
 * is handed to copyLogs, which costs seven more storage requests and an invocation.
 */
export async function archive(engine: Engine, ended: Run[], cluster?: Cluster): Promise<void> {
  const { store } = engine;
  const attempts = ended.filter(
    (run): run is Attempt => run.outcome !== undefined && run.outcome.result !== 'Withdrawn',
  );
  await store.attempts.add(attempts);

  const unwanted = attempts.filter((attempt) => attempt.outcome.result === 'Succeeded' && !isCopyWanted(attempt));
  const done = cluster && unwanted.length > 0 ? await deleteBatches(engine, cluster, unwanted) : [];
  const others = attempts.filter((attempt) => !done.includes(attempt));
  await pMap(others, (attempt) => store.finishedRuns.add(attempt), CONCURRENCY);
  await store.work.removeEnded(ended);
}

/** Returns the attempts that have no batch any more. */
async function deleteBatches(engine: Engine, { livy }: Cluster, attempts: Attempt[]): Promise<Attempt[]> {
  const deadline = engine.now() + DELETE_WITHIN;
  const batches = await livy.find(attempts.map(jobOf)).catch(unlessTrouble);
  if (!batches) return [];
  async function isGone({ key }: Attempt): Promise<boolean | undefined> {
    const batch = batches?.get(key);
    return !batch || (engine.now() <= deadline && livy.delete(batch).then(() => true, unlessTrouble));
  }
  const gone = await pMap(attempts, isGone, CONCURRENCY);
  return attempts.filter((_, index) => gone[index]);
}
