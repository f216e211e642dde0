// Lists every log that an attempt may have, whoever holds it.
import { Readable } from 'node:stream';
import type { Cluster } from '../../cluster/cluster.ts';
import { ClusterTrouble, unlessTrouble } from '../../cluster/gateway.ts';
import type { ApplicationLogs, LogFile } from '../../cluster/logs.ts';
import { jobOf, type Run } from '../../schedule/run.ts';
import type { Masker } from '../mask.ts';

export const DRIVER_LOGS = ['driver/stdout', 'driver/stderr'];

export interface Gathered extends ApplicationLogs {
  /** Why the containers' logs could not be listed. Livy may still have its own. */
  trouble?: ClusterTrouble;
}

/** A log that is known not to be there is listed all the same, so that it can be named as missing. */
export async function gatherLogs(cluster: Cluster, run: Run): Promise<Gathered> {
  const { files: found, ...outlook } = await containerLogs(cluster, run);
  const driver = DRIVER_LOGS.map(
    (name) => found.find((file) => file.name === name) ?? textFile(name, () => Promise.resolve(undefined)),
  );

  const livy = textFile('livy.log', async () => {
    const batch = (await cluster.livy.find([jobOf(run)])).get(run.key);
    return batch && cluster.livy.log(batch);
  });
  const diagnostics = textFile('yarn-diagnostics.txt', async () => {
    const app = (await cluster.yarn?.find([run.key]).catch(unlessTrouble))?.get(run.key) ?? run.app;
    return app?.diagnostics;
  });
  const executors = found.filter(({ name }) => !DRIVER_LOGS.includes(name));
  return { files: [...driver, livy, diagnostics, ...executors], ...outlook };
}

async function containerLogs(cluster: Cluster, { app }: Run): Promise<Gathered> {
  try {
    return app ? await cluster.logs(app.id) : { files: [], settled: true };
  } catch (trouble) {
    if (!(trouble instanceof ClusterTrouble)) throw trouble;
    return { files: [], settled: false, trouble };
  }
}

function textFile(name: string, fetch: () => Promise<string | undefined>): LogFile {
  return {
    name,
    async open(tail) {
      const text = await fetch();
      return text === undefined ? undefined : Readable.from([Buffer.from(text).subarray(tail ? -tail : 0)]);
    },
  };
}

/** The end of a log, masked. Undefined if it cannot be had. */
export async function tailOf(file: LogFile, size: number, masker: Masker): Promise<string | undefined> {
  try {
    const chunks = await file.open(size);
    if (!chunks) return undefined;
    // Not every route heeds the size.
    let tail = Buffer.alloc(0);
    for await (const chunk of masker.stream(chunks)) tail = Buffer.concat([tail, chunk]).subarray(-size);
    return tail.toString();
  } catch {
    return undefined;
  }
}
