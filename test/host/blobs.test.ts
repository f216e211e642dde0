import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseBlobPath } from '../../local/host/blob-path.ts';
import { scanBlobs } from '../../local/host/blob-scanner.ts';
import { Invocations } from '../../local/host/invocations.ts';
import { hostContainer } from '../../local/host/storage.ts';
import { eventually, peek, setUp } from './harness.ts';

async function setUpContainer() {
  const { connectionString, blobs, queues, startHost } = await setUp();
  const container = blobs.getContainerClient('files');
  return {
    connectionString,
    startHost,
    queues,
    container,
    async upload(name: string, text: string) {
      await container.createIfNotExists();
      return container.getBlockBlobClient(name).uploadData(Buffer.from(text));
    },
    /** How many blobs have been found and not yet dealt with. */
    async backlog() {
      let count = 0;
      for await (const { name } of queues.listQueues({ prefix: 'azure-webjobs-blobtrigger' })) {
        count += (await queues.getQueueClient(name).getProperties()).approximateMessagesCount!;
      }
      return count;
    },
  };
}

const texts = (calls: { text: string }[]) => calls.map(({ text }) => text);

test('a blob fires each function whose path it matches, with its content and metadata', async () => {
  const { startHost, upload } = await setUpContainer();
  const host = await startHost();
  await upload('in/other.txt', '');
  const { etag } = await upload('in/a b/é.json', 'hello');

  await eventually(() => expect(texts(host.calls('anyFile')).sort()).toEqual(['', 'hello']));
  await eventually(() =>
    expect(host.calls('jsonFile')).toMatchObject([
      {
        text: 'hello',
        name: 'a b/é',
        blobTrigger: 'files/in/a b/é.json',
        properties: { contentLength: 5, eTag: etag },
      },
    ]),
  );
});

test('an overwrite fires again, and a restart does not', async () => {
  const { startHost, upload, backlog } = await setUpContainer();
  await upload('a', 'first');
  const host = await startHost();
  await eventually(() => expect(texts(host.calls('anyFile'))).toEqual(['first']));
  await upload('a', 'second');
  await eventually(() => expect(texts(host.calls('anyFile'))).toEqual(['first', 'second']));
  await host.stop();

  await upload('b', 'while stopped');
  const restarted = await startHost();
  await eventually(() => expect(restarted.calls('anyFile')).not.toEqual([]));
  await restarted.stop();
  expect([texts(restarted.calls('anyFile')), await backlog()]).toEqual([['while stopped'], 0]);
});

test('a blob that fails five times is named on the poison queue', async () => {
  const { startHost, upload, queues } = await setUpContainer();
  const { etag } = await upload('bad', 'fail');
  const host = await startHost();

  const poisonQueue = queues.getQueueClient('webjobs-blobtrigger-poison');
  const message = await eventually(async () => (await peek(poisonQueue))[0] ?? expect.unreachable());
  expect(JSON.parse(atob(message))).toMatchObject({
    FunctionId: 'Host.Functions.anyFile',
    ContainerName: 'files',
    BlobName: 'bad',
    ETag: etag,
  });
  expect(host.calls('anyFile')).toHaveLength(5);
});

test('a blob deleted or replaced before its turn is skipped', async () => {
  const { startHost, upload, container, backlog } = await setUpContainer();
  await upload('blocker', 'wait');
  const host = await startHost({ blobs: { maxDegreeOfParallelism: 1 } });
  await eventually(() => expect(host.calls('anyFile')).toHaveLength(1));
  await upload('deleted', 'gone');
  await upload('replaced', 'old');
  await eventually(async () => expect(await backlog()).toBe(3));

  await container.deleteBlob('deleted');
  await upload('replaced', 'new');
  await host.openGate();
  await eventually(() => expect(texts(host.calls('anyFile'))).toEqual(['wait', 'new']));
  expect([...host.logged('warning', 'anyFile'), ...host.logged('error', 'anyFile')]).toEqual([]);
});

test('two hosts share many blobs, a bounded number at a time, and fire each once', async () => {
  const { startHost, upload, backlog } = await setUpContainer();
  const names = Array.from({ length: 150 }, (_, i) => `file-${i}`);
  await pMap(names, (name) => upload(name, 'wait'), { concurrency: 8 });
  const options = { blobs: { maxDegreeOfParallelism: 6 } };
  const hosts = await Promise.all([startHost(options), startHost(options)]);

  await eventually(async () => expect(await backlog()).toBe(names.length));
  for (const host of hosts) expect(host.calls('anyFile').length).toBeLessThanOrEqual(6);

  await Promise.all(hosts.map((host) => host.openGate()));
  await eventually(async () => expect(await backlog()).toBe(0));
  expect(hosts.flatMap((host) => host.calls('anyFile').map(({ name }) => name)).sort()).toEqual(names.sort());
});

test('an idle host does not list the container again until a function has run', async () => {
  const { connectionString, container, upload } = await setUpContainer();
  vi.stubEnv('AzureWebJobsStorage', connectionString);
  await hostContainer().create();
  await upload('first', '');
  const found: string[] = [];
  const invocations = new Invocations();
  const stop = new AbortController();
  const scanning = scanBlobs(
    {
      functionName: 'anyFile',
      container,
      path: parseBlobPath('files/{name}'),
      announce: async ({ name }) => void found.push(name),
      invocations,
      idleInterval: 3_600_000,
    },
    stop.signal,
  );
  onTestFinished(() => (stop.abort(), scanning));
  await eventually(() => expect(found).toEqual(['first']));

  await upload('second', '');
  await sleep(1000);
  expect(found).toEqual(['first']);
  await invocations.run({ call: async () => undefined } as never, {});
  await eventually(() => expect(found).toEqual(['first', 'second']));
});
