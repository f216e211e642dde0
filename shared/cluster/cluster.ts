// A cluster as the engine sees it: Livy launches, and YARN, where it can be asked, says what happened.
import { ClusterTrouble, Gateway, type ClusterAddress } from './gateway.ts';
import { Livy, type Batch, type Job } from './livy.ts';
import { findLogs, type ApplicationLogs } from './logs.ts';
import type { Transport } from './transport.ts';
import { isLive, Yarn, type YarnApp } from './yarn.ts';

export interface Seen {
  app?: YarnApp;
  batch?: Batch;
}

/** Every method rejects with `ClusterTrouble` when the cluster cannot be asked. */
export class Cluster {
  readonly livy: Livy;
  readonly yarn?: Yarn;
  private readonly gateway: Gateway;

  constructor(
    readonly address: ClusterAddress,
    transport: Transport,
  ) {
    this.gateway = new Gateway(address, transport);
    this.livy = new Livy(this.gateway);
    this.yarn = address.yarnUrl === undefined ? undefined : new Yarn(this.gateway, address.yarnUrl);
  }

  /**
   * What the cluster knows of each job, by key. Livy is asked only about what YARN cannot tell. If Livy alone is
   * silent, those jobs are left out and `trouble` says why.
   */
  async look(jobs: Job[]): Promise<{ seen: Map<string, Seen>; trouble?: ClusterTrouble }> {
    const apps = await this.appsOf(jobs);
    const seen = new Map<string, Seen>(jobs.map(({ key }) => [key, { app: apps.get(key) }]));
    const unclear = jobs.filter(({ key }) => {
      const app = apps.get(key);
      return !app || (this.address.clientMode && !isLive(app));
    });
    if (unclear.length === 0) return { seen };

    let batches: Map<string, Batch>;
    try {
      batches = await this.livy.find(unclear);
    } catch (trouble) {
      if (!(trouble instanceof ClusterTrouble)) throw trouble;
      for (const { key } of unclear) seen.delete(key);
      return { seen, trouble };
    }
    // The application may have appeared between the two questions, and Livy calls a batch dead for many reasons.
    const late = await this.appsOf(unclear.filter(({ key }) => !apps.has(key) && hasEnded(batches.get(key))));
    for (const { key } of unclear) seen.set(key, { app: apps.get(key) ?? late.get(key), batch: batches.get(key) });
    return { seen };
  }

  /** Asks for the kill. Only a later `look` confirms it. */
  async kill(job: Job, { app }: Seen): Promise<void> {
    try {
      if (app && this.yarn) return await this.yarn.kill(app.id);
    } catch (error) {
      // Where YARN lets only the owner kill, Livy is the owner.
      if (!(error instanceof ClusterTrouble && (error.badLogin || error.status === 405))) throw error;
    }
    await this.release(job);
  }

  /** Kills whatever still runs under these keys, and says whether there was anything. */
  async killStrays(keys: string[]): Promise<boolean> {
    const { seen, trouble } = await this.look(keys.map((key) => ({ key })));
    if (trouble) throw trouble;
    const live = [...seen].filter(([, { app, batch }]) => (app ? isLive(app) : batch && !hasEnded(batch)));
    for (const [key, stray] of live) await this.kill({ key }, stray);
    return live.length > 0;
  }

  /** Deletes the job's batch from Livy, if it is there and certainly the job's. */
  async release(job: Job): Promise<void> {
    const batch = (await this.livy.find([job])).get(job.key);
    if (batch) await this.livy.delete(batch);
  }

  logs(appId: string): Promise<ApplicationLogs> {
    return findLogs(this.gateway, appId);
  }

  private async appsOf(jobs: Job[]): Promise<Map<string, YarnApp>> {
    return (await this.yarn?.find(jobs.map(({ key }) => key))) ?? new Map();
  }
}

function hasEnded(batch: Batch | undefined): boolean {
  return ['success', 'dead', 'killed', 'error'].includes(batch?.state ?? '');
}
