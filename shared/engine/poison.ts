// What becomes of work whose message failed so often that the host set it aside.
import { worsen } from '../schedule/cluster-state.ts';
import type { Run } from '../schedule/run.ts';
import type { Messages } from '../storage/store.ts';
import { endAndFollowUp, ending } from './advance/end-runs.ts';
import { changeCluster } from './clusters.ts';
import { about, type Engine } from './engine.ts';
import { saveFindings } from './logs/copy-logs.ts';
import { ensurePolling } from './poll-chain.ts';
import { retrying } from './races.ts';

const MAX_POISONINGS = 3;
const SEE_LOG = "The function app's log has the error.";

export async function poisonedSubmit(engine: Engine, { cluster, keys }: Messages['submit']): Promise<void> {
  for (const key of keys) await poisonedRun(engine, cluster, key);
}

/** The poller queues the run again in time. If that keeps failing, the attempt fails rather than wait for ever. */
function poisonedRun(engine: Engine, cluster: string, key: string): Promise<void> {
  return retrying(async () => {
    const stored = await engine.store.work.run({ cluster, key });
    if (stored?.value.phase !== 'ready') return;
    const note = `Its launch failed inside sparkslice, and the message went to the poison queue. ${SEE_LOG}`;
    const value: Run = { ...stored.value, note, poisoned: (stored.value.poisoned ?? 0) + 1 };
    engine.log('error', note, about(value));
    if (value.poisoned !== MAX_POISONINGS) await engine.store.work.commit({ runs: [{ ...stored, value }] });
    else await endAndFollowUp(engine, [ending(stored, { result: 'Failed', at: engine.now(), error: note })]);
  });
}

export async function poisonedPoll(engine: Engine, { cluster, token }: Messages['poll']): Promise<void> {
  const reason = `Polling failed inside sparkslice, and the message went to the poison queue. ${SEE_LOG}`;
  const { version } = await engine.catalog.current();
  engine.log('error', reason, { cluster });
  await changeCluster(engine, cluster, (state) => {
    if (state.poll?.token !== token) return undefined;
    return {
      ...state,
      poll: undefined,
      pollTrouble: worsen(state.pollTrouble, { reason, badLogin: false }, version, engine.now()),
    };
  });
  await ensurePolling(engine, cluster);
}

/** The record stays, so the timer sends it round once more to delete the batch. */
export async function poisonedLogs(engine: Engine, { key }: Messages['logs']): Promise<void> {
  const attempt = await engine.store.finishedRuns.get(key);
  const missing = [`all logs: copying failed inside sparkslice, and the message went to the poison queue. ${SEE_LOG}`];
  if (attempt) await saveFindings(engine, attempt, { logs: { files: [], missing } });
}
