// Every way to reach a storage account, on Azurite. Tokens are made here: nothing asks for a real identity.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import type { TokenCredential } from '@azure/identity';
import { AccountSASPermissions, BlobServiceClient, ContainerSASPermissions } from '@azure/storage-blob';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { ACCOUNT_KEY, startAzurite, type Azurite } from '../../local/azurite.ts';
import { blobUri } from '../../shared/engine/launch/find-job-files.ts';
import { azureRuntime } from '../../shared/engine/runtime.ts';
import { readSettings } from '../../shared/engine/settings.ts';
import { openAccount, openBlobs, type BlobAccess } from '../../shared/storage/azure/account.ts';
import { collect, type Account, type BlobAccount } from '../../shared/storage/ports.ts';
import { openStore } from '../../shared/storage/store.ts';
import { eventually } from '../support/eventually.ts';
import { serve } from '../support/server.ts';
import { skipSuite } from '../support/spark.ts';

const expiresOn = new Date('2999-01-01');

async function expectBlobsToWork(account: BlobAccount, name = 'jobs'): Promise<void> {
  const container = account.container(name);
  await container.write('a b/é.txt', Buffer.from('text'));
  expect(await collect(container.list('a b/'))).toMatchObject([{ name: 'a b/é.txt', size: 4 }]);
  expect(await container.read('a b/é.txt')).toMatchObject({ bytes: Buffer.from('text') });
  await container.delete('a b/é.txt');
  expect(account.host).toBe('devstoreaccount1.blob.core.windows.net');
}

async function expectAccountToWork(account: Account): Promise<void> {
  const store = openStore(account);
  await store.create();
  await store.send('logs', { key: 'key' });
  const rows = ['one', 'two'].map((key) => ({ key, cells: { key }, etag: undefined }));
  await account.table('work').write('partition', rows);
  expect((await account.table('work').page('partition', {})).rows).toMatchObject([{ key: 'one' }, { key: 'two' }]);
  await expectBlobsToWork(account, 'definitions');
}

describe('with a key or a SAS', () => {
  let azurite: Azurite;
  let service: BlobServiceClient;
  beforeAll(async () => {
    azurite = await startAzurite();
    service = BlobServiceClient.fromConnectionString(azurite.connectionString);
    await Promise.all(['jobs', 'other'].map((name) => service.createContainer(name)));
  });
  afterAll(() => azurite.stop());

  const accountSas = () => service.generateAccountSasUrl(expiresOn, AccountSASPermissions.parse('rwdl'), 'sco');
  const containerSas = () =>
    service
      .getContainerClient('jobs')
      .generateSasUrl({ expiresOn, permissions: ContainerSASPermissions.parse('rwdl') });

  test('the app reaches its own storage by connection string', () => expectAccountToWork(openAccount(azurite)));

  test.each<[string, () => Promise<BlobAccess>]>([
    ['connection string', async () => azurite],
    ['endpoint and key', async () => ({ endpoint: azurite.blobEndpoint, credential: ACCOUNT_KEY })],
    ["the account's SAS", async () => ({ sasUri: accountSas() })],
    ["a container's SAS", async () => ({ sasUri: await containerSas() })],
    [
      'a connection string with a SAS',
      async () => ({ connectionString: `BlobEndpoint=${accountSas().replace('?', ';SharedAccessSignature=')}` }),
    ],
  ])('a linked account is reached by %s', async (_, access) => expectBlobsToWork(openBlobs(await access())));

  test("a container's SAS opens no other container, and the refusal does not quote it", async () => {
    const other = openBlobs({ sasUri: await containerSas() }).container('other');
    await expect(other.read('x')).rejects.toMatchObject({
      statusCode: 403,
      message: expect.not.stringContaining('sig='),
    });
  });
});

test.each<[BlobAccess, string]>([
  [{ endpoint: 'https://lake.dfs.core.windows.net', credential: 'a2V5' }, 'lake.blob.core.windows.net'],
  [{ sasUri: 'https://lake.dfs.core.windows.net/jobs?sig=x' }, 'lake.blob.core.windows.net'],
  [{ sasUri: 'https://plain.blob.core.chinacloudapi.cn/?sig=x' }, 'plain.blob.core.chinacloudapi.cn'],
  [{ connectionString: 'DefaultEndpointsProtocol=https;AccountName=old;AccountKey=a2V5' }, 'old.blob.core.windows.net'],
  [{ connectionString: ' accountname = loose ; accountkey=a2V5;' }, 'loose.blob.core.windows.net'],
  [{ connectionString: 'AccountName=signed;SharedAccessSignature=sv=1&sig=x' }, 'signed.blob.core.windows.net'],
])('%j is the blob host %s', (access, host) => {
  expect(openBlobs(access)).toMatchObject({ host, secure: true });
});

test('a Data Lake on Azure gives the cluster abfss URIs', () => {
  const lake = openBlobs({ endpoint: 'https://lake.dfs.core.windows.net', credential: ACCOUNT_KEY });
  expect(blobUri(lake, 'abfs', 'jobs', 'job.py')).toBe('abfss://jobs@lake.dfs.core.windows.net/job.py');
});

test.each<[string, (account: Account) => Promise<unknown>]>([
  ['blob', (account) => account.container('jobs').read('name')],
  ['table', (account) => account.table('work').get('partition', 'key')],
])('a %s request that is never answered is given up', async (_, ask) => {
  const server = await serve(() => vi.advanceTimersByTime(31_000));
  onTestFinished(() => server.close());
  const endpoints = ['Blob', 'Queue', 'Table'].map((service) => `${service}Endpoint=${server.url}/silent`).join(';');
  const connectionString = `DefaultEndpointsProtocol=http;AccountName=silent;AccountKey=${ACCOUNT_KEY};${endpoints}`;
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  await expect(ask(openAccount({ connectionString }))).rejects.toMatchObject({ name: 'AbortError' });
});

if (spawnSync('openssl', ['version']).status !== 0) {
  skipSuite('with an identity', 'Azurite takes tokens only over HTTPS, and making its certificate needs openssl.');
} else {
  describe('with an identity', () => {
    const settings: Record<string, string> = {};

    beforeAll(async () => {
      const cwd = await mkdtemp(join(tmpdir(), 'sparkslice-tls-'));
      const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=azurite -addext subjectAltName=IP:127.0.0.1';
      execFileSync('openssl', `${request} -keyout key.pem -out cert.pem`.split(' '), { cwd, stdio: 'ignore' });
      const ca = await readFile(join(cwd, 'cert.pem'));
      const connect = tls.connect;
      const trusting = vi
        .spyOn(tls, 'connect')
        .mockImplementation((options) => connect({ ...(options as object), ca }));

      const services = ['blob', 'queue', 'table'];
      const options = [
        ...services.map((service) => `--${service}Host 127.0.0.1 --${service}Port 0`),
        '--oauth basic --cert cert.pem --key key.pem --inMemoryPersistence --silent --skipApiVersionCheck --disableTelemetry',
      ];
      const program = createRequire(import.meta.url).resolve('azurite/dist/src/azurite.js');
      const azurite = spawn(process.execPath, [program, ...options.join(' ').split(' ')], { cwd });
      let output = '';
      azurite.stdout.on('data', (chunk) => (output += chunk));
      for (const service of services) {
        const pattern = new RegExp(`${service} service is successfully listening at (\\S+)\\s`, 'i');
        const origin = await eventually(() => pattern.exec(output)![1]);
        // With a closing slash, as the templates give them.
        settings[`AzureWebJobsStorage__${service}ServiceUri`] = `${origin}/devstoreaccount1/`;
      }
      return async () => {
        trusting.mockRestore();
        azurite.kill('SIGKILL');
        await once(azurite, 'exit');
        await rm(cwd, { recursive: true });
      };
    });

    /** Azurite checks a token's issuer, audience and times, and not its signature. */
    function identity(aud = 'https://storage.azure.com') {
      const now = Math.floor(Date.now() / 1000);
      const claims = { aud, iss: 'https://sts.windows.net/tenant/', iat: now - 60, nbf: now - 60, exp: now + 3600 };
      const parts = [{ alg: 'RS256', typ: 'JWT' }, claims, 'signature'];
      const token = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
      return {
        getToken: vi.fn<TokenCredential['getToken']>(async () => ({ token, expiresOnTimestamp: claims.exp * 1000 })),
      };
    }

    test('the app reaches its own storage', async () => {
      const credential = identity();
      await expectAccountToWork(azureRuntime(readSettings(settings), credential).account);
      expect(new Set(credential.getToken.mock.calls.flatMap(([scopes]) => scopes))).toEqual(
        new Set(['https://storage.azure.com/.default']),
      );
    });

    test('a linked account is reached, but not with a token for something else', async () => {
      const endpoint = settings.AzureWebJobsStorage__blobServiceUri!.slice(0, -1);
      const account = openBlobs({ endpoint, credential: identity() });
      await account.container('jobs').create();
      await expectBlobsToWork(account);
      const stranger = openBlobs({ endpoint, credential: identity('https://other.test') });
      await expect(stranger.container('jobs').read('x')).rejects.toMatchObject({ statusCode: 403 });
    });
  });
}
