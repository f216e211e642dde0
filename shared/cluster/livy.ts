// Livy's batch API, from 0.5 to 0.9.
import { z } from 'zod';
import type { BatchRequest } from './batch-request.ts';
import { ClusterTrouble, gist, parseJson, unlessNotFound, type Gateway } from './gateway.ts';
import { NoReply, textOf } from './transport.ts';

/** What is known of a launch: always its key, and more once the cluster has answered. */
export interface Job {
  key: string;
  batchId?: number;
  appId?: string;
}

export interface Batch {
  id: number;
  state: string;
  appId?: string;
  lastLines: string;
  /** Livy 0.5 gives no name, and reuses ids after a restart. A batch that is only presumed ours is never deleted. */
  presumed: boolean;
}

export type Launch =
  | { result: 'launched'; batchId: number }
  /** Provably nothing started, and the same request may succeed later. */
  | { result: 'notLaunched'; trouble: ClusterTrouble }
  /** Likewise, but a firewall objects to this one request, which says nothing of others. */
  | { result: 'forbidden' }
  /** Livy found fault with the request. */
  | { result: 'rejected'; reason: string }
  /** The job may have started. Its key must never be sent again. */
  | { result: 'unknown'; trouble: ClusterTrouble };

const batchSchema = z.object({
  id: z.int(),
  state: z.string(),
  name: z.string().nullish(),
  appId: z.string().nullish(),
  log: z.array(z.string()).nullish(),
});
const listSchema = z.object({ total: z.int().optional(), sessions: z.array(batchSchema) });
const logSchema = z.object({ log: z.array(z.string()) });

const PAGE = 500;

/** Statuses that are given before a request reaches Livy's batch code. */
const TURNED_AWAY = [301, 307, 308, 401, 404, 405, 407, 429];

export class Livy {
  private readonly url: string;

  constructor(private readonly gateway: Gateway) {
    this.url = `${gateway.address.livyUrl}/batches`;
  }

  /** Throws if a POST sent now would be wasted, or would leave its outcome in doubt. */
  async check(): Promise<void> {
    const reply = await this.gateway.send('GET', `${this.url}?from=0&size=1`).catch((error: NoReply) => {
      throw this.gateway.silence(this.url, error);
    });
    const text = await textOf(reply).catch(() => '');
    if (reply.status === 401 || reply.status >= 500) throw this.gateway.refusal(this.url, reply.status, text);
  }

  /** Sends the request once, and never throws. */
  async launch(request: BatchRequest, timeout: number): Promise<Launch> {
    try {
      const reply = await this.gateway.send('POST', this.url, { body: request, timeout });
      return this.readLaunch(reply.status, await textOf(reply));
    } catch (error) {
      const silence = error instanceof NoReply ? error : new NoReply('an unexpected fault', true);
      return {
        result: silence.connected ? 'unknown' : 'notLaunched',
        trouble: this.gateway.silence(this.url, silence),
      };
    }
  }

  /** The batches of these jobs, by key. A job that Livy does not know is left out. */
  async find(jobs: Job[]): Promise<Map<string, Batch>> {
    const ids = jobs.flatMap(({ batchId }) => batchId ?? []);
    const batches = ids.length === jobs.length && ids.length <= 2 ? await this.get(ids) : await this.list();
    const byName = new Map(batches.map((batch) => [batch.name, batch]));
    const nameless = batches.filter(({ name }) => name === undefined);

    const found = new Map<string, Batch>();
    for (const job of jobs) {
      const certain = byName.get(job.key) ?? nameless.find(({ appId }) => appId && appId === job.appId);
      // Once the job's application is known, a batch without it is a stranger's that took the id after a restart.
      const batch = certain ?? nameless.find(({ id }) => id === job.batchId && !job.appId);
      if (!batch) continue;
      const { id, state, appId, log } = batch;
      found.set(job.key, {
        id,
        state,
        appId: appId ?? undefined,
        lastLines: log?.join('\n') ?? '',
        presumed: !certain,
      });
    }
    return found;
  }

  async log({ id }: Batch): Promise<string | undefined> {
    const reply = await this.gateway
      .ask('GET', `${this.url}/${id}/log?from=0&size=-1`, logSchema)
      .catch(unlessNotFound);
    return reply?.log.join('\n');
  }

  /** Kills the batch if Livy thinks it is running, and makes Livy forget it. A presumed one is left alone. */
  async delete({ id, presumed }: Batch): Promise<void> {
    if (!presumed) await this.gateway.ask('DELETE', `${this.url}/${id}`, z.unknown()).catch(unlessNotFound);
  }

  private readLaunch(status: number, text: string): Launch {
    const json = parseJson(text);
    const created = status < 300 && z.object({ id: z.int() }).safeParse(json).data;
    if (created) return { result: 'launched', batchId: created.id };

    const trouble = this.gateway.refusal(this.url, status, text);
    const refused = status === 400 || status === 403;
    if (refused && /duplicate session name/i.test(text)) return { result: 'unknown', trouble };
    if (TURNED_AWAY.includes(status) || (refused && /too many/i.test(text))) return { result: 'notLaunched', trouble };
    if (status === 403 && json === undefined) return { result: 'forbidden' };
    return refused ? { result: 'rejected', reason: gist(text) } : { result: 'unknown', trouble };
  }

  private async get(ids: number[]): Promise<z.infer<typeof batchSchema>[]> {
    const asked = ids.map((id) => this.gateway.ask('GET', `${this.url}/${id}`, batchSchema).catch(unlessNotFound));
    return (await Promise.all(asked)).flatMap((batch) => batch ?? []);
  }

  /** From the last page to the first: batches deleted meanwhile then shift the rest onto pages yet to be read. */
  private async list(): Promise<z.infer<typeof batchSchema>[]> {
    const page = (from: number): Promise<z.infer<typeof listSchema>> =>
      this.gateway.ask('GET', `${this.url}?from=${from}&size=${PAGE}`, listSchema);
    const { sessions, total = 0 } = await page(0);
    const size = sessions.length;
    if (size === 0 || total <= size) return sessions;
    const all: typeof sessions = [];
    for (let from = Math.floor((total - 1) / size) * size; from >= 0; from -= size)
      all.push(...(await page(from)).sessions);
    return all;
  }
}
