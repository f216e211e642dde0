import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type { AppFunction } from './app.ts';
import { parseBlobPath } from './blob-path.ts';
import { scanBlobs, type BlobVersion } from './blob-scanner.ts';
import type { Outcome } from './invocations.ts';
import type { HostContext, Listener } from './listener.ts';
import { describeError } from './log.ts';
import { QueueConsumer } from './queue-consumer.ts';
import { expandAppSettings } from './settings.ts';
import { singleton } from './singleton.ts';
import { blobService, queueService, tolerate } from './storage.ts';
import type { Trigger } from './worker-protocol.ts';

type BlobFunction = AppFunction<Extract<Trigger, { type: 'blobTrigger' }>>;

const IDLE_SCAN_MS = 2000;

/** Azure's format, in which a message also reaches the poison queue. */
interface BlobMessage {
  Type: 'BlobTrigger';
  FunctionId: string;
  BlobType: 'BlockBlob';
  ContainerName: string;
  BlobName: string;
  ETag: string;
}

/**
 * As in Azure, one host finds new blobs and puts them on a private queue, and every host works through that queue.
 * Azurite sends no events, so a trigger whose source is Event Grid is served by listing too.
 */
export function blobListener(fn: BlobFunction, { settings, invocations }: HostContext): Listener {
  const path = parseBlobPath(expandAppSettings(fn.trigger.path));
  const container = blobService(fn.trigger.connection).getContainerClient(path.container);
  const queues = queueService();
  const queue = queues.getQueueClient(
    `azure-webjobs-blobtrigger-${createHash('sha1').update(fn.name).digest('hex').slice(0, 16)}`,
  );

  const { maxDegreeOfParallelism, poisonBlobThreshold } = settings.blobs;
  const batchSize = Math.min(32, Math.ceil(maxDegreeOfParallelism / 2));
  const consumer = new QueueConsumer({
    queue,
    poisonQueue: queues.getQueueClient('webjobs-blobtrigger-poison'),
    settings: {
      ...settings.queues,
      batchSize,
      newBatchThreshold: maxDegreeOfParallelism - batchSize,
      maxDequeueCount: poisonBlobThreshold,
    },
    log: fn.log,
    handle: (body) =>
      fire(JSON.parse(body.toString()) as BlobMessage).catch((error: unknown) => {
        fn.log('warning', `Could not read a blob in ${path.container}: ${describeError(error)}`);
        return { status: 'failed' };
      }),
  });

  async function announce({ name, etag }: BlobVersion): Promise<void> {
    const message: BlobMessage = {
      Type: 'BlobTrigger',
      FunctionId: `Host.Functions.${fn.name}`,
      BlobType: 'BlockBlob',
      ContainerName: path.container,
      BlobName: name,
      ETag: etag,
    };
    const encoding = settings.queues.messageEncoding === 'base64' ? 'base64' : 'utf8';
    await queue.sendMessage(Buffer.from(JSON.stringify(message)).toString(encoding));
    consumer.wake();
  }

  async function fire({ BlobName, ETag }: BlobMessage): Promise<Outcome> {
    const client = container.getBlobClient(BlobName);
    const blob = await client.download(0, undefined, { conditions: { ifMatch: ETag } }).catch(tolerate(404, 412));
    // Deleted or overwritten since the scan. A newer version gets a message of its own.
    if (!blob?.readableStreamBody) return { status: 'succeeded' };

    const { contentLength, contentType, etag: eTag, lastModified, createdOn } = blob;
    const parameters = Object.entries(path.match(BlobName) ?? {});
    return invocations.run(
      fn,
      { bytes: await buffer(blob.readableStreamBody) },
      {
        BlobTrigger: { string: `${path.container}/${BlobName}` },
        Uri: { json: JSON.stringify(client.url) },
        Properties: { json: JSON.stringify({ contentLength, contentType, eTag, lastModified, createdOn }) },
        Metadata: { json: JSON.stringify(blob.metadata ?? {}) },
        ...Object.fromEntries(parameters.map(([name, value]) => [name, { string: value }])),
      },
    );
  }

  const scan = singleton(fn, async (signal) => {
    await queue.createIfNotExists();
    await scanBlobs(
      { functionName: fn.name, container, path, announce, invocations, idleInterval: IDLE_SCAN_MS },
      signal,
    );
  });
  return async (stopping) => {
    await Promise.all([scan(stopping), consumer.listen(stopping)]);
  };
}
