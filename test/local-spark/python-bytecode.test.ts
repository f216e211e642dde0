import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { addPythonBytecode } from '../../local/spark/installation/python-bytecode.ts';
import { describeWithSpark } from '../support/spark.ts';
import { temporaryFolder } from './client.ts';

const ZIP = join('python', 'lib', 'library.zip');

await describeWithSpark("bytecode for PySpark's zips", ({ python }) => {
  async function compile(source: string) {
    const [folder, home] = [temporaryFolder(), temporaryFolder()];
    const zip = join(folder, ZIP);
    const before = Buffer.from(zipSync({ 'shop/__init__.py': strToU8(source) }));
    mkdirSync(dirname(zip), { recursive: true });
    writeFileSync(zip, before);
    await addPythonBytecode({ python, folder, home });
    return { zip, home, before };
  }

  test('is what Python imports, and names the place where the zip will be', async () => {
    const { zip, home } = await compile('def price(): pass');
    const code = 'import shop; print(shop.__file__); print(shop.price.__code__.co_filename)';
    const output = execFileSync(python, ['-c', code], { env: { ...process.env, PYTHONPATH: zip }, encoding: 'utf8' });
    expect(output.trim().split(/\r?\n/)).toEqual([
      join(zip, 'shop', '__init__.pyc'),
      join(home, ZIP, 'shop', '__init__.py'),
    ]);
  });

  test('leaves a zip as it was if this Python cannot compile it', async () => {
    const { zip, before } = await compile('def price(');
    expect(readFileSync(zip)).toEqual(before);
  });
});
