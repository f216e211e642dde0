// The registered functions on Azurite, pointed at the real cluster's gateway as `--cluster` points them.
import { rm } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import axios from 'axios';
import { expect, vi } from 'vitest';
import { listFactory, upload } from '../../local/factory-folder.ts';
import { findSpark } from '../../local/spark/installation/installation.ts';
import { startStack, type Stack } from '../../local/stack.ts';
import { findSlices, summarize } from '../../shared/engine/status/list-slices.ts';
import { readStateView } from '../../shared/engine/status/read-state-view.ts';
import { idOf } from '../../shared/model/factory.ts';
import { ALL_TIME } from '../../shared/model/time.ts';
import type { EndedAttempt } from '../../shared/schedule/attempt/attempt.ts';
import { uploadPrograms, type Program } from '../contract/programs.ts';
import { dataset, hour, HOURLY, pipeline, spark, type Definition } from '../support/definitions.ts';
import { eventually } from '../support/eventually.ts';
import { buildJobsFactory } from '../support/jobs.ts';
import { startRealCluster } from './stack/cluster.ts';
import type { LivyVersion } from './stack/jars.ts';

export type Deployment = Awaited<ReturnType<typeof deploy>>;

/** Uploads the factory in `test/fixtures/jobs`, but holds its pipeline back until `startFixtureJobs`. */
export async function deploy(livy: LivyVersion) {
  const cluster = await startRealCluster({ blobEndpoint: () => stack.blobs.url, livy });
  const login = { username: cluster.userName, password: cluster.password };
  // The local stack's own 30 s are not always enough for aggregation on a busy machine.
  vi.stubEnv('SPARKSLICE_LOG_WAIT_SECONDS', '300');
  const stack: Stack = await startStack({ cluster: Object.assign(new URL(cluster.gatewayUrl), login).href });
  const { engine, blobs } = stack;

  const folder = await buildJobsFactory(await findSpark(console.error));
  const factory = await listFactory(folder);
  const pipelines = factory.definitions.filter(({ name }) => name === 'Jobs.json');
  await upload(blobs, [...factory.blobs, ...factory.definitions.filter((file) => !pipelines.includes(file))]);
  await uploadPrograms(stack.connectionString);

  // Plain HTTP, so that the cluster is not checked through the client under test.
  const gateway = axios.create({
    baseURL: cluster.gatewayUrl,
    auth: login,
    headers: { 'X-Requested-By': 'test' },
    proxy: false,
  });

  async function define(definition: Definition): Promise<void> {
    await engine.store.definitions.write(`${definition.name}.json`, Buffer.from(JSON.stringify(definition)));
  }

  async function attemptOf(activity: string): Promise<EndedAttempt> {
    const attempts = await engine.store.history.list(idOf(`${activity}Output`), ALL_TIME);
    expect(attempts).toHaveLength(1);
    return attempts[0]!;
  }

  return {
    cluster,
    gateway,
    startFunctions: () =>
      stack.startApp((level, name, message) => level === 'error' && console.error(`${name}: ${message}`)),
    startFixtureJobs: () => upload(blobs, pipelines),

    /** Defines an activity with one slice, and waits until that has been sent to Livy. Returns the attempt's key. */
    async start(name: string, program: Program, { args = [] as string[], policy = {} } = {}): Promise<string> {
      const job = { rootPath: 'programs', entryFilePath: `${program}.py`, arguments: args, getDebugInfo: 'Always' };
      const activity = spark(`${name}Output`, { name, linkedServiceName: 'HDInsightLinkedService', job, policy });
      await define(dataset(`${name}Output`, HOURLY, { linkedServiceName: 'AzureStorageLinkedService' }));
      await define(pipeline(name, hour(0), hour(1), [activity]));
      return eventually(() => {
        const keys = this.keysSentFor(name);
        expect(keys).not.toEqual([]);
        return keys[0]!;
      });
    },

    keysSentFor(activity: string): string[] {
      return cluster.posts
        .map(({ name }) => String(name))
        .filter((key) => key.startsWith(`${activity.toLowerCase()}-`));
    },

    /** Waits until the activity's only attempt has ended. */
    ended(activity: string): Promise<EndedAttempt> {
      return eventually(() => attemptOf(activity));
    },

    /** Waits until its logs are read and its batch is deleted, too. */
    finished(activity: string): Promise<EndedAttempt> {
      return eventually(async () => {
        const attempt = await attemptOf(activity);
        expect(attempt.logs?.files).toBeDefined();
        expect(await engine.store.finishedAttempts.get(attempt.key)).toBeUndefined();
        return attempt;
      });
    },

    /** As `sparkslice slices` shows it. */
    async sliceOf(activity: string) {
      const view = await readStateView(engine);
      const slices = findSlices(view, { datasets: [view.factory.datasets.get(idOf(`${activity}Output`))!] });
      return (await summarize(engine, view, [...slices]))[0];
    },

    async copiedLog({ launch }: EndedAttempt, name: string): Promise<string> {
      const { container, folder } = launch!.logs;
      const blob = await blobs.getContainerClient(container).getBlobClient(`${folder}/${name}`).download();
      return text(blob.readableStreamBody!);
    },

    async applicationsTagged(key: string) {
      return (await gateway.get(`/yarnui/ws/v1/cluster/apps?applicationTags=${key}`)).data.apps?.app ?? [];
    },

    async stop(): Promise<void> {
      await stack.stop();
      await cluster.stop();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
