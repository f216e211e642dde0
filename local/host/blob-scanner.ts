import { createHash } from 'node:crypto';
import type { ContainerClient } from '@azure/storage-blob';
import pMap from 'p-map';
import type { BlobPath } from './blob-path.ts';
import type { Invocations } from './invocations.ts';
import { pause, pauseUntil } from './listener.ts';
import { hostContainer, tolerate } from './storage.ts';

export interface BlobVersion {
  name: string;
  etag: string;
}

export interface ScanOptions {
  functionName: string;
  container: ContainerClient;
  path: BlobPath;
  announce: (blob: BlobVersion) => Promise<void>;
  /** A function may have written a blob, so the end of an invocation leads to the next listing. */
  invocations: Invocations;
  /** The longest wait for that, in milliseconds. It is how late a blob from outside the app can be found. */
  idleInterval: number;
}

const MIN_INTERVAL_MS = 250;
/** The pause after a listing is this many times its duration, so that scanning never takes most of Azurite's time. */
const REST_FACTOR = 5;
const CONCURRENCY = 8;
/** The SDK needs some 40 kB of memory for each blob of a page while it parses that page. */
const BLOBS_PER_PAGE = 500;

/**
 * Lists the container again and again, and queues a message for each version of a matching blob that has no receipt.
 * The receipt is written after the message: a crash between the two repeats a blob rather than losing it.
 */
export async function scanBlobs(options: ScanOptions, signal: AbortSignal): Promise<void> {
  const { functionName, container, path, announce, invocations, idleInterval } = options;
  const store = hostContainer();
  const folder = `blobreceipts/${functionName}/`;
  const receipts = new Set((await listBlobs(store, folder)).map(({ name }) => name));
  // Hashed, because a blob's own name may already be as long as a name can be.
  const receiptFor = ({ name, etag }: BlobVersion): string =>
    folder + createHash('sha256').update(`${path.container}/${name}\n${etag}`).digest('hex');

  while (!signal.aborted) {
    const invocationEnded = invocations.nextEnd();
    const started = performance.now();
    const blobs = (await listBlobs(container, path.prefix)).filter(({ name }) => path.match(name));
    const rest = Math.max(MIN_INTERVAL_MS, REST_FACTOR * (performance.now() - started));
    const current = new Map(blobs.map((blob) => [receiptFor(blob), blob]));

    const fresh = [...current].filter(([receipt]) => !receipts.has(receipt));
    await forEach(fresh, signal, async ([receipt, blob]) => {
      await announce(blob);
      await store.getBlockBlobClient(receipt).upload('', 0);
      receipts.add(receipt);
    });

    // An ETag never comes back, so the receipt for a version that is gone has no further use.
    const spent = [...receipts].filter((receipt) => !current.has(receipt));
    await forEach(spent, signal, async (receipt) => {
      await store.getBlobClient(receipt).deleteIfExists();
      receipts.delete(receipt);
    });
    await pause(rest, signal);
    await pauseUntil(invocationEnded, idleInterval - rest, signal);
  }
}

/** Skips the remaining items once `signal` aborts, but lets those under way finish. */
async function forEach<T>(items: T[], signal: AbortSignal, act: (item: T) => Promise<void>): Promise<void> {
  await pMap(items, (item) => (signal.aborted ? undefined : act(item)), { concurrency: CONCURRENCY });
}

/** A container that does not exist yet is empty. */
async function listBlobs(container: ContainerClient, prefix: string): Promise<BlobVersion[]> {
  const blobs: BlobVersion[] = [];
  try {
    for await (const { segment } of container.listBlobsFlat({ prefix }).byPage({ maxPageSize: BLOBS_PER_PAGE })) {
      // A listing gives the ETag bare; conditions and headers have it quoted.
      for (const { name, properties } of segment.blobItems)
        blobs.push({ name, etag: `"${properties.etag.replaceAll('"', '')}"` });
    }
  } catch (error) {
    tolerate(404)(error);
  }
  return blobs;
}
