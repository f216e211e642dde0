// The one place where a job is started. Record the intent, send once, and from then on only look.
import type { Cluster } from '../../cluster/cluster.ts';
import { LONGEST_SILENCE } from '../../cluster/transport.ts';
import { postponed, type Run } from '../../schedule/run.ts';
import { SECOND } from '../../schedule/time.ts';
import type { Stored } from '../../storage/format.ts';
import { Conflict } from '../../storage/ports.ts';
import { ending } from '../advance/end-runs.ts';
import { about, type Engine } from '../engine.ts';
import { retrying } from '../races.ts';
import type { Prepared } from './prepare.ts';
import type { Together } from './together.ts';

const SEND_WITHIN = 30 * SECOND;

/** Says whether the cluster gave a clear answer. Rejects with `ClusterTrouble` if it takes no launches just now. */
export async function launch(
  engine: Engine,
  cluster: Cluster,
  ready: Stored<Run>,
  { request, launch: details, masker }: Prepared,
  together: Together,
): Promise<boolean> {
  const intent = { ...details, at: engine.now(), claim: engine.random() };
  const value: Run = { ...ready.value, phase: 'submitting', launch: intent, note: undefined, postponed: undefined };
  const claimed = await claim(engine, { value, etag: ready.etag }, together);
  if (!claimed) return false;

  /** A poll or a user may have changed the run meanwhile. */
  const withLatest = (write: (run: Stored<Run>) => Promise<unknown>): Promise<void> =>
    retrying(async (isFirst) => {
      const latest = isFirst ? claimed : await reread(engine, value);
      if (latest) await write(latest);
    });
  const record = (change: (run: Run) => Run): Promise<void> =>
    withLatest((latest) => together.save({ ...latest, value: change(latest.value) }));

  // Both limits end well before a poller may give this attempt up and open the next.
  const { lostAfter } = engine.settings;
  if (engine.now() - intent.at > Math.min(SEND_WITHIN, lostAfter / 4)) {
    await record(unclaim);
    return false;
  }
  const reply = await cluster.livy.launch(request, Math.min(LONGEST_SILENCE, lostAfter / 2));

  switch (reply.result) {
    case 'launched':
      engine.log('info', `Launched as batch ${reply.batchId}.`, about(value));
      await record((run) => ({ ...run, phase: 'running', batchId: reply.batchId }));
      return true;
    case 'rejected': {
      const error = masker.text(`Livy refused the batch: ${reply.reason}`);
      await withLatest(async (latest) => {
        const hasEnded = await together.end(ending(latest, { result: 'Failed', at: engine.now(), error }));
        if (!hasEnded) throw new Conflict('The run changed.');
      });
      return true;
    }
    case 'forbidden': {
      const note = `The gateway of "${cluster.address.name}" forbade this batch (403). Check its firewall rules, and that the login may submit jobs.`;
      await record((run) => postponed({ ...unclaim(run), postponed: ready.value.postponed }, note, engine.now()));
      return true;
    }
    case 'notLaunched':
      await record(unclaim);
      throw reply.trouble;
    case 'unknown': {
      const note = masker.text(
        `The launch got no clear reply, so the job is looked for by its tag. ${reply.trouble.message}`,
      );
      engine.log('warn', note, about(value));
      await record((run) => (run.phase === 'submitting' ? { ...run, note } : run));
      return false;
    }
  }
}

/** Only one writer can move a run on from the ETag it had while ready. That one, and nobody else, sends. */
async function claim(engine: Engine, claimed: Stored<Run>, together: Together): Promise<Stored<Run> | undefined> {
  try {
    return await together.save(claimed);
  } catch (error) {
    // The write may have held although its reply did not arrive. The claim's token tells.
    const latest = await reread(engine, claimed.value);
    if (latest || error instanceof Conflict) return latest;
    throw error;
  }
}

/** The run as stored, while it is open under the same claim. */
async function reread({ store }: Engine, claimed: Run): Promise<Stored<Run> | undefined> {
  const latest = await store.work.run(claimed);
  return latest?.value.phase !== 'ended' && latest?.value.launch?.claim === claimed.launch?.claim ? latest : undefined;
}

function unclaim(run: Run): Run {
  return { ...run, phase: 'ready', launch: undefined, missingSince: undefined };
}
