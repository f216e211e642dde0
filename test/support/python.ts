// Python environments with packages from PyPI, which are kept between runs.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cached } from '../../local/spark/installation/cache.ts';

export const run = promisify(execFile);

/**
 * Gives a Python that has `packages`. The environment is moved once it is whole, so only `python -m` works in it.
 * Without `compile`, only the modules that are imported get compiled, at their first import.
 */
export async function pythonWith(name: string, packages: string[], { compile = false } = {}): Promise<string> {
  const folder = await cached(name, async (scratch) => {
    console.error(`Installing ${packages.join(' and ')} from PyPI.`);
    const environment = join(scratch, 'environment');
    await run('python3', ['-m', 'venv', '--without-pip', environment]);
    const options = ['--quiet', compile ? '--compile' : '--no-compile'];
    await run('python3', ['-m', 'pip', '--python', environment, 'install', ...options, ...packages]);
    return environment;
  });
  return join(folder, 'bin/python');
}
