// Gets ready runs going again whose message was lost, or was dropped while their cluster was in trouble.
import { isOver, type ClusterState } from '../../schedule/cluster-state.ts';
import type { Run } from '../../schedule/run.ts';
import type { Stored } from '../../storage/format.ts';
import { enqueue } from '../advance/dispatch.ts';
import { changeCluster } from '../clusters.ts';
import type { Engine } from '../engine.ts';
import type { Definitions } from '../load/catalog.ts';
import { submit } from './submit.ts';

/** `state` is the cluster's as the round began. */
export async function relaunch(
  engine: Engine,
  definitions: Definitions,
  state: ClusterState,
  ready: Stored<Run>[],
): Promise<void> {
  const { cluster, launchTrouble, pollTrouble, sweptAt = 0 } = state;
  const { repairAfter } = engine.settings;
  const now = engine.now();

  if (launchTrouble) {
    if (!isOver(launchTrouble, definitions.version, now)) return;
    // One launch finds out whether the trouble is over. If it is not, that launch renews it, and another goes next.
    const probe = ready[launchTrouble.times % ready.length];
    if (probe) await submit(engine, definitions, [probe]);
    const after = await changeCluster(engine, cluster, (latest) =>
      latest.launchTrouble?.until === launchTrouble.until
        ? { ...latest, launchTrouble: undefined, sweptAt: now }
        : undefined,
    );
    const others = ready.filter((run) => run !== probe);
    if (!after.launchTrouble) await enqueue(engine, cluster, others);
  } else if (pollTrouble) {
    await enqueue(engine, cluster, ready);
  } else if (now - sweptAt >= repairAfter) {
    const overdue = ready.filter(({ value }) => now - (value.postponed?.until ?? value.queuedAt) > repairAfter);
    if (overdue.length === 0) return;
    await changeCluster(engine, cluster, (latest) => ({ ...latest, sweptAt: now }));
    await enqueue(engine, cluster, overdue);
  }
}
