// The uploads and deletions that a deployment is made of.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { BlobServiceClient } from '@azure/storage-blob';
import pMap from 'p-map';
import { unlessMissing } from '../../shared/storage/azure-errors.ts';
import { blame } from './accounts.ts';

/** Marks the blobs that a deployment wrote. Whoever else writes one clears the mark. */
export const MARK = 'sparkslice_deployed';
const BLOCK_SIZE = 4 * 2 ** 20;

export interface Change {
  /** `keep` is data that differs from its file, but that someone else wrote. */
  action: 'add' | 'change' | 'delete' | 'keep';
  account: BlobServiceClient;
  container: string;
  name: string;
  /** The file to upload. */
  path?: string;
}

export async function applyChanges(changes: Change[]): Promise<void> {
  await pMap(changes, (change) => apply(change).catch(blame(change.account)), { concurrency: 4 });
}

async function apply({ account, container, name, path }: Change): Promise<void> {
  const client = account.getContainerClient(container);
  const blob = client.getBlockBlobClient(name);
  if (path === undefined) return void (await blob.deleteIfExists());

  const options = {
    blockSize: BLOCK_SIZE,
    maxSingleShotSize: BLOCK_SIZE,
    concurrency: 2,
    metadata: { [MARK]: 'true' },
    blobHTTPHeaders: { blobContentMD5: await md5Of(path) },
  };
  // A container's SAS may not create containers, so one is made only when it turns out to be missing.
  if (await blob.uploadFile(path, options).catch(unlessMissing)) return;
  await client.createIfNotExists();
  await blob.uploadFile(path, options);
}

export async function md5Of(path: string): Promise<Buffer> {
  const hash = createHash('md5');
  await pipeline(createReadStream(path), hash);
  return hash.read() as Buffer;
}
