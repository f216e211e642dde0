// `sparkslice validate`, and how it finds files.
import { mkdir, mkdtemp, rm, symlink, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative, sep } from 'node:path';
import { Command } from 'commander';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { findDefinitionFiles } from '../../../cli/project/definition-files.ts';
import { UsageError } from '../../../cli/errors.ts';
import { addValidate } from '../../../cli/project/validate.ts';
import { LIMITS } from '../../../shared/formats/common/limits.ts';
import { cluster, dataset, pipeline, pipelineWith, storage, template, written } from './factory.ts';

let folder;

beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), 'sparkslice-validate-'));
});

afterEach(async () => {
  process.exitCode = undefined;
  await rm(folder, { recursive: true });
});

async function write(files) {
  for (const [path, content] of Object.entries(files)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), written(content));
  }
}

async function find(...paths) {
  const files = await findDefinitionFiles(paths.map((path) => join(folder, path)));
  return files.map(({ path }) => relative(folder, path).replaceAll(sep, '/'));
}

async function validate(...words) {
  const stdout = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const program = new Command();
  addValidate(program);
  await program.parseAsync(['validate', ...words], { from: 'user' });
  return { output: stdout.mock.calls.map(([text]) => text).join(''), exitCode: process.exitCode ?? 0 };
}

describe('finding files', () => {
  test('a factory folder means its definitions, at any depth and without hidden files', async () => {
    await write({ 'definitions/b/c/d.json': 1, 'definitions/a.json': 1, 'definitions/.a.swp': 1, 'blobs/e.json': 1 });
    expect(await find('.')).toEqual(['definitions/a.json', 'definitions/b/c/d.json']);
  });

  test('a file is found once, however many paths and links lead to it', async () => {
    await write({ 'a.json': 1, 'sub/b.json': 1 });
    await symlink(folder, join(folder, 'sub/loop'), 'junction');
    expect(await find('a.json', '.', 'sub')).toEqual(['a.json', 'sub/b.json']);
  });

  test('a template that is named alone brings its parameters, and a plain definition does not', async () => {
    await write({
      'arm.json': template([], { parameters: { a: {} } }),
      'parameters.json': {},
      'plain.json': dataset(),
    });
    expect(await find('arm.json')).toEqual(['arm.json', 'parameters.json']);
    expect(await find('plain.json')).toEqual(['plain.json']);
  });

  test('an oversized file is read just far enough to be refused', async () => {
    await write({ 'big.json': 1 });
    await truncate(join(folder, 'big.json'), 10 * LIMITS.fileBytes);
    const [{ bytes }] = await findDefinitionFiles([folder]);
    expect(bytes.length).toBe(LIMITS.fileBytes + 1);
  });
});

describe('sparkslice validate', () => {
  test('passes an example', async () => {
    const output = 'Checked 4 files: 0 errors, 0 warnings.\n';
    expect(await validate('examples/walkthrough')).toEqual({ output, exitCode: 0 });
  });

  test('prints a warning with its place, and still passes', async () => {
    await write({ 'cluster.json': cluster({ password: '<password>' }), 'storage.json': storage() });
    expect(await validate(folder)).toEqual({
      output: expect.stringMatching(/cluster.json:8: warning: .*password\)\nChecked 2 files: 0 errors, 1 warning.\n$/),
      exitCode: 0,
    });
  });

  test('fails on a warning with --strict', async () => {
    expect(await validate('examples/walkthrough', '--strict')).toMatchObject({ exitCode: 0 });
    await write({ 'cluster.json': cluster({ password: '<password>' }), 'storage.json': storage() });
    const { output, exitCode } = await validate(folder, '--strict', '--json');
    expect(output).toMatch(/"ok": false.*"severity": "warning"/s);
    expect(exitCode).toBe(1);
  });

  test('checks a file that is named, whatever its name ends in', async () => {
    await write({ 'P.txt': pipelineWith({ argumnets: [] }) });
    const { output } = await validate(join(folder, 'P.txt'));
    expect(output).toMatch(/In a folder, and in the app, it is skipped.*Did you mean "arguments"/s);
  });

  test('fails if every file is skipped', async () => {
    await write({ 'P.txt': pipeline() });
    expect(await validate(folder)).toEqual({
      output: expect.stringContaining('No definition was loaded'),
      exitCode: 1,
    });
  });

  test.each([
    ['jobs/sum/sum.py', /0 warnings/],
    ['jobs/sum/Sum.py', /warning: The entry file "jobs\/sum\/sum.py" is not in .*Did you mean "jobs\/sum\/Sum.py"/],
    ['jobs/elsewhere/sum.py', /Did you mean "jobs\/elsewhere\/sum.py"/],
    ['shop/sales.csv', /is not in .*blobs. Add it there/],
    ['Jobs/sum/sum.py', /warning: .*Jobs cannot be a container/],
    ['.gitkeep', /0 warnings/],
  ])('looks for the entry file in a blobs/ that holds %s', async (blob, output) => {
    const definitions = [storage(), cluster(), dataset(), pipeline()].map((one) => [
      `definitions/${one.name}.json`,
      one,
    ]);
    await write({ ...Object.fromEntries(definitions), [`blobs/${blob}`]: 1 });
    expect(await validate(folder)).toEqual({ output: expect.stringMatching(output), exitCode: 0 });
  });

  test('fails on an error, and prints one JSON value if asked', async () => {
    await write({ 'sales.json': dataset() });
    const { output, exitCode } = await validate(folder, '--json');
    const place = { file: join(folder, 'sales.json'), line: 5, path: 'properties.linkedServiceName' };
    expect(JSON.parse(output)).toEqual({
      ok: false,
      problems: [{ severity: 'error', ...place, message: expect.stringContaining('"Storage"') }],
    });
    expect(exitCode).toBe(1);
  });

  test.each([
    ['a missing path', 'nowhere', /no file or folder .*nowhere/],
    ['an empty folder', '.', /There are no files in/],
  ])('takes %s for wrong usage', async (_what, path, message) => {
    const error = await validate(join(folder, path)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });
});
