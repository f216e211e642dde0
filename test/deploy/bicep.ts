// Parses the templates with pycep, which is installed into the cache on first use.
import { execFile } from 'node:child_process';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { installed } from '../../local/installed.ts';
import { cached } from '../../local/spark/installation/cache.ts';
import { findPython, requirePip } from '../../local/spark/installation/prerequisites.ts';

const PYCEP = '0.7.1';
const PARSE = `
import json, pathlib, sys, pycep
parser = pycep.BicepParser()
print(json.dumps({name: parser.parse(file_path=pathlib.Path(name)) for name in sys.argv[1:]}))`;

const run = promisify(execFile);

/** pycep's own output, as far as the tests read it. It gives a string and a name alike as text. */
export interface Template {
  parameters: Record<string, { default: unknown }>;
  variables: Record<string, { value: never }>;
  resources: Record<string, { type: string; config: Record<string, never> }>;
  modules?: Record<string, { detail: { path: string }; config: { params: object } }>;
  outputs?: Record<string, unknown>;
}

export async function parseTemplates(): Promise<Record<string, Template>> {
  const python = await findPython();
  // One of pycep's dependencies is compiled for a version of Python.
  const version = (await run(python, ['--version'])).stdout.match(/\d+\.\d+/)![0];
  const site = await cached(`pycep-${PYCEP}-python-${version}`, async (scratch) => {
    await requirePip(python);
    const options = ['--target', 'site', '--no-compile', '--no-input', '--disable-pip-version-check'];
    await run(python, ['-m', 'pip', 'install', `pycep-parser==${PYCEP}`, ...options], { cwd: scratch });
    return join(scratch, 'site');
  });
  const cwd = installed('infra');
  const names = (await readdir(cwd)).filter((name) => name.endsWith('.bicep'));
  const { stdout } = await run(python, ['-c', PARSE, ...names], { cwd, env: { ...process.env, PYTHONPATH: site } });
  return JSON.parse(stdout);
}
