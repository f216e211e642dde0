import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { delimiter, join, resolve } from 'node:path';
import { cached, cacheFolder } from './cache.ts';
import { findClassArchive } from './class-archive.ts';
import {
  askPython,
  findJava,
  findPython,
  MissingPrerequisite,
  requirePip,
  type SparkInstallation,
} from './prerequisites.ts';
import { addPythonBytecode } from './python-bytecode.ts';
import { runSupervised } from '../supervisor.ts';

export { MissingPrerequisite };

type Report = (line: string) => void;
type Distribution = Pick<SparkInstallation, 'home' | 'version'>;

const PYSPARK = { version: '3.5.10', sha256: 'a1c89c22bd4ed5954441aa4bfc83227ba6a483a4b216785ee90d02e2a2b57017' };
const PROGRESS_INTERVAL = 10_000;

/** Takes Spark from SPARK_HOME, else from PATH, else from the cache, into which it installs PySpark once. */
export async function findSpark(report: Report, signal?: AbortSignal): Promise<SparkInstallation> {
  const named = fromSparkHome();
  const python = await findPython().catch(async (noPython: Error) => {
    // Name both at once, so that nobody installs one only to be told of the other.
    await findJava(named?.version ?? PYSPARK.version).catch((noJava: Error) => {
      throw new MissingPrerequisite(`${noJava.message} ${noPython.message}`);
    });
    throw noPython;
  });
  const own = named ?? (await fromPath(python));
  const version = own?.version ?? PYSPARK.version;
  const java = await findJava(version, report);
  const name = `pyspark-${version}`;
  const home = own?.home ?? join(cacheFolder(), name);
  const spark = { home, version, java, python };
  if (existsSync(home)) return { ...spark, classArchive: await findClassArchive(spark, report, signal) };

  // The class archive is left for the next start: it pays only over several jobs, and this start is long already.
  await cached(name, async (scratch) => {
    const folder = await installPySpark(python, scratch, report, signal);
    await addPythonBytecode({ python, folder, home }, signal);
    return folder;
  });
  return spark;
}

function fromSparkHome(): Distribution | undefined {
  const home = process.env.SPARK_HOME;
  if (!home) return undefined;
  const distribution = distributionAt(resolve(home));
  if (distribution) return distribution;
  throw new MissingPrerequisite(
    `SPARK_HOME is ${home}, which has no jars/spark-core. Set it to a Spark installation, or unset it to have PySpark installed.`,
  );
}

async function fromPath(python: string): Promise<Distribution | undefined> {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const script = folders.map((folder) => join(folder, 'spark-submit')).find((path) => existsSync(path));
  if (!script) return undefined;

  // Apache's archive has the script in its home, Homebrew beside it, and pip far from it.
  const prefix = resolve(realpathSync(script), '..', '..');
  const unpacked = distributionAt(prefix) ?? distributionAt(join(prefix, 'libexec'));
  if (unpacked) return unpacked;
  const fromPip = await askPython(python, 'import pyspark; print(pyspark.__path__[0])');
  return fromPip ? distributionAt(fromPip) : undefined;
}

function distributionAt(home: string): Distribution | undefined {
  const jars = join(home, 'jars');
  if (!existsSync(jars)) return undefined;
  const version = /^spark-core_[\d.]+-(.+)\.jar$/m.exec(readdirSync(jars).join('\n'))?.[1];
  return version ? { home, version } : undefined;
}

/** Goes through pip, which knows the user's index, proxy and certificates. */
async function installPySpark(python: string, scratch: string, report: Report, signal?: AbortSignal): Promise<string> {
  await requirePip(python);
  await writeFile(join(scratch, 'requirements.txt'), `pyspark==${PYSPARK.version} --hash=sha256:${PYSPARK.sha256}\n`);
  // pip packs the download into a wheel only to unpack it again. Compressing the jars for that would take seconds.
  await writeFile(join(scratch, 'build.cfg'), '[bdist_wheel]\ncompression = stored\n');
  const args = '-m pip install -r requirements.txt --target site --no-deps --no-compile --no-cache-dir --no-input';
  const env = {
    ...process.env,
    DIST_EXTRA_CONFIG: join(scratch, 'build.cfg'),
    PIP_DISABLE_PIP_VERSION_CHECK: '1',
    PIP_REQUIRE_VIRTUALENV: '0',
    PIP_USER: '0',
    TMPDIR: scratch,
  };

  report(`Installing PySpark ${PYSPARK.version} (320 MB, once) into ${cacheFolder()}`);
  let output = '';
  const collect = (text: string): void => void (output += text);
  const started = Date.now();
  const progress = setInterval(() => {
    const step = /Building wheel|Running setup/.test(output) ? 'unpacking' : 'downloading';
    report(`Installing PySpark: ${step}, ${Math.round((Date.now() - started) / 1000)} s so far`);
  }, PROGRESS_INTERVAL);
  const exitCode = await runSupervised(
    { program: python, args: args.split(' '), cwd: scratch, env },
    { stdout: collect, stderr: collect, signal },
  ).finally(() => clearInterval(progress));

  if (exitCode !== 0) {
    throw new MissingPrerequisite(
      `pip could not install PySpark ${PYSPARK.version}. Check the network and try again, ` +
        `or set SPARK_HOME to a Spark that you have. pip said:\n${output.trim().split('\n').slice(-5).join('\n')}`,
    );
  }
  report(`Installed PySpark ${PYSPARK.version}`);
  return join(scratch, 'site', 'pyspark');
}
