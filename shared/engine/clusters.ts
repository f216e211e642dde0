// Changes what the app remembers about a cluster, whoever else is changing it too.
import type { ClusterState } from '../schedule/cluster-state.ts';
import type { Stored } from '../storage/format.ts';
import type { Engine } from './engine.ts';
import { retrying } from './races.ts';

/** `change` gives undefined to leave the state as it is. Returns the state afterwards. */
export function changeCluster(
  { store: { work } }: Engine,
  cluster: string,
  change: (state: ClusterState) => ClusterState | undefined,
  known?: Stored<ClusterState>,
): Promise<ClusterState> {
  return retrying(async (isFirst) => {
    const { value, etag } = (isFirst && known) || (await work.cluster(cluster));
    const next = change(value);
    if (next) await work.commit({ clusters: [{ value: next, etag }] });
    return next ?? value;
  });
}
