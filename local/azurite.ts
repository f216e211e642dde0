import { type ChildProcess, spawn } from 'node:child_process';
import { exemptLocalHostsFromProxy } from '../shared/compute/proxy.ts';
import { lockDirectory } from './directory-lock.ts';
import { installed } from './installed.ts';

export interface Azurite {
  connectionString: string;
  /** Ends with the account name, without a slash. */
  blobEndpoint: string;
  /** Saves the state, if there is a directory, and waits for the process to end. */
  stop(): Promise<void>;
}

/** The emulator's account. Microsoft publishes this key; it protects nothing. */
export const ACCOUNT_NAME = 'devstoreaccount1';
export const ACCOUNT_KEY = 'Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==';

const SERVICES = ['blob', 'queue', 'table'] as const;
type Endpoints = Record<(typeof SERVICES)[number], string>;

/**
 * Runs inside Azurite's process. The IPC channel closes when we stop it and also when we are killed, on every
 * platform, and either way Azurite is told to save and leave. A signal would not do: Windows has no gentle one.
 */
const EXIT_WITH_PARENT = `
  import { rmSync, writeFileSync } from 'node:fs';
  const lock = process.env.SPARKSLICE_LOCK;
  if (lock) {
    writeFileSync(lock, String(process.pid));
    process.on('exit', () => rmSync(lock, { force: true }));
  }
  process.stdout.on('error', () => {});
  process.once('disconnect', () => {
    const wasServing = process.emit('message', 'shutdown');
    setTimeout(() => process.exit(), wasServing ? 15000 : 0).unref();
  });
  if (!process.connected) process.exit();
`;

/** Starts the storage emulator on loopback. Its state is kept in `directory`, or else in memory. */
export async function startAzurite({ directory }: { directory?: string } = {}): Promise<Azurite> {
  exemptLocalHostsFromProxy();
  const child = spawnAzurite(directory, directory && (await lockDirectory(directory)));
  const exited = new Promise((resolve) => child.once('exit', resolve));
  const { blob, queue, table } = await readEndpoints(child);

  return {
    connectionString:
      `DefaultEndpointsProtocol=http;AccountName=${ACCOUNT_NAME};AccountKey=${ACCOUNT_KEY};` +
      `BlobEndpoint=${blob};QueueEndpoint=${queue};TableEndpoint=${table};`,
    blobEndpoint: blob,
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}

function spawnAzurite(directory: string | undefined, lock: string | undefined): ChildProcess {
  const args = [
    `--import=data:text/javascript,${encodeURIComponent(EXIT_WITH_PARENT)}`,
    installed('dist/azurite.js'),
    // Port 0 lets the system choose, so nobody can take a port between our choosing and Azurite's binding.
    ...SERVICES.flatMap((service) => [`--${service}Host`, '127.0.0.1', `--${service}Port`, '0']),
    ...(directory ? ['--location', directory] : ['--inMemoryPersistence']),
    '--silent',
    '--skipApiVersionCheck',
    '--disableTelemetry',
  ];
  return spawn(process.execPath, args, {
    env: {
      ...process.env,
      // Azurite would take other accounts, or an SQL database, from the user's environment.
      AZURITE_ACCOUNTS: undefined,
      AZURITE_DB: undefined,
      // Node would parse these at its start, although Azurite connects to nothing.
      NODE_EXTRA_CA_CERTS: undefined,
      SPARKSLICE_LOCK: lock,
    },
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    // Out of the terminal's process group: Ctrl-C must not take storage from functions that are still finishing.
    detached: true,
    windowsHide: true,
  });
}

/** Azurite tells the ports it got only on its standard output. */
function readEndpoints(child: ChildProcess): Promise<Endpoints> {
  return new Promise((resolve, reject) => {
    let output = '';
    function read(chunk: Buffer): void {
      output += chunk.toString();
      const [blob, queue, table] = SERVICES.map((service) => {
        const origin = new RegExp(`${service} service is successfully listening at (\\S+)\\s`, 'i').exec(output)?.[1];
        return origin && `${origin}/${ACCOUNT_NAME}`;
      });
      if (blob && queue && table) resolve({ blob, queue, table });
    }
    child.stdout?.on('data', read);
    child.stderr?.on('data', read);
    child.once('error', reject);
    child.once('close', () => reject(new Error(`Azurite did not start:\n${output.trim()}`)));
  });
}
