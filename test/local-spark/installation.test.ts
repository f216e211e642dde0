import { existsSync, mkdirSync, readdirSync, realpathSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { cached } from '../../local/spark/installation/cache.ts';
import { findSpark, MissingPrerequisite } from '../../local/spark/installation/installation.ts';
import { temporaryFolder } from './client.ts';

let machine: string;
const cache = () => join(machine, 'cache');

// A machine with nothing on it, to which each test adds stand-ins.
beforeEach(() => {
  machine = realpathSync(temporaryFolder());
  for (const name of ['SPARK_HOME', 'JAVA_HOME', 'PYSPARK_PYTHON']) vi.stubEnv(name, undefined);
  vi.stubEnv('PATH', join(machine, 'bin'));
  vi.stubEnv('SPARKSLICE_CACHE', cache());
});

function add(path: string, script = ''): void {
  mkdirSync(dirname(join(machine, path)), { recursive: true });
  writeFileSync(join(machine, path), `#!/bin/sh\nPATH=/usr/bin:/bin\n${script}\n`, { mode: 0o755 });
}

function addJava(version: string, home = '.'): void {
  add(`${home}/bin/java`, `printf 'java.home = ${join(machine, home)}\njava.specification.version = ${version}\n' >&2`);
}

/** Without `install`, a Python that has no pip. */
function addPython({ version = '3 11', install = '' } = {}): void {
  const script = `case "$*" in
    *version_info*) echo "${version} $0" ;;
    *"import pip"*) ${install ? 'echo 24.0' : 'exit 1'} ;;
    *"pip install"*) ${install} ;;
  esac`;
  add('bin/python3', script);
}

async function advice(): Promise<string> {
  const error = await findSpark(() => {}).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(MissingPrerequisite);
  return error.message;
}

// The stand-ins are shell scripts, and on macOS the system's own list of JDKs cannot be hidden.
describe.runIf(process.platform === 'linux')('finding Spark', () => {
  test('without Java and Python, one message says how to install both', async () => {
    expect(await advice()).toBe(
      'Spark 3.5.10 needs Java 8 to 21, but none was found. Install Java 17 (for example ' +
        '"apt install openjdk-17-jre-headless"), and set JAVA_HOME to it if it is not first on PATH. ' +
        'Spark needs Python 3.8 or later, but none was found. Install Python (for example ' +
        '"apt install python3 python3-pip"), and set PYSPARK_PYTHON to it if it is not first on PATH.',
    );
  });

  test('a Java that is too new is named, and nothing is downloaded', async () => {
    addJava('25');
    addPython();
    expect(await advice()).toContain(`needs Java 8 to 21, but found only Java 25 in ${machine}.`);
    expect(existsSync(cache())).toBe(false);
  });

  test('a JAVA_HOME without Java, and a Java that does not start, are named', async () => {
    add('bin/java', 'echo "libjli.so is missing" >&2; exit 127');
    addPython();
    vi.stubEnv('JAVA_HOME', join(machine, 'gone'));
    expect(await advice()).toContain(
      `found only ${machine}/gone (JAVA_HOME), which has no bin/java and ` +
        'the java on PATH, which does not start (libjli.so is missing).',
    );
  });

  test('a Python that is too old is named', async () => {
    addJava('1.8');
    addPython({ version: '2 7' });
    expect(await advice()).toMatch(/^Spark needs Python 3.8 or later, but found only Python 2.7 at \S+python3\./);
  });

  test('a Python without pip is told how to get it', async () => {
    addJava('17');
    addPython();
    expect(await advice()).toContain('python3 -m ensurepip');
  });

  test('a SPARK_HOME that holds no Spark is an error, not a reason to download one', async () => {
    vi.stubEnv('SPARK_HOME', machine);
    expect(await advice()).toContain(`SPARK_HOME is ${machine}, which has no jars/spark-core.`);
  });

  test('SPARK_HOME comes before PATH, and an unsuitable JAVA_HOME after it', async () => {
    addJava('17');
    addJava('11', 'old java');
    addPython();
    add('bin/spark-submit');
    add('jars/spark-core_2.12-3.3.1.jar');
    add('own/jars/spark-core_2.13-4.0.0.jar');
    expect(await findSpark(() => {})).toMatchObject({ home: machine, version: '3.3.1' });

    vi.stubEnv('SPARK_HOME', join(machine, 'own'));
    vi.stubEnv('JAVA_HOME', join(machine, 'old java'));
    const reported: string[] = [];
    expect(await findSpark((line) => reported.push(line))).toEqual({
      home: join(machine, 'own'),
      version: '4.0.0',
      java: join(machine, 'bin', 'java'),
      python: join(machine, 'bin', 'python3'),
    });
    expect(reported).toEqual([expect.stringContaining(`is used, and not Java 11 in ${machine}/old java (JAVA_HOME).`)]);
  });

  test('PySpark is installed once, pinned by its hash', async () => {
    addJava('17');
    addPython({ install: 'grep -q hash=sha256: requirements.txt && mkdir -p site/pyspark' });
    const reported: string[] = [];
    const first = await findSpark((line) => reported.push(line));

    expect(await findSpark((line) => reported.push(line))).toEqual(first);
    expect(first.home).toBe(join(cache(), 'pyspark-3.5.10'));
    expect(reported.filter((line) => line.startsWith('Installed'))).toEqual(['Installed PySpark 3.5.10']);
  });

  test.each([
    ['is made once', 'echo classes > classes.jsa', expect.stringMatching(/spark-classes-\w+\.jsa$/)],
    ['that Java fails to finish is not used, nor tried again', 'echo half > classes.jsa; exit 1', undefined],
    ['that Java is too old to make is not tried again', 'exit 0', undefined],
  ])('a class archive %s', async (_, archiving, classArchive) => {
    const properties = `printf 'java.home = ${machine}\njava.specification.version = 17\n' >&2`;
    add('bin/java', `case "$*" in *ArchiveClassesAtExit*) ${archiving} ;; *) ${properties} ;; esac`);
    addPython({ install: 'mkdir -p site/pyspark' });
    const reported: string[] = [];
    expect(await findSpark(() => {}), 'the start that installs').not.toHaveProperty('classArchive');
    for (let start = 0; start < 2; start++)
      expect((await findSpark((line) => reported.push(line))).classArchive).toEqual(classArchive);
    expect(reported.filter((line) => line.startsWith('Archiving'))).toHaveLength(1);
  });

  test('a failed installation quotes pip and leaves nothing', async () => {
    addJava('17');
    addPython({ install: 'mkdir -p site/pyspark; echo "No space left" >&2; exit 1' });
    expect(await advice()).toMatch(/^pip could not install PySpark.*No space left$/s);
    expect(readdirSync(cache())).toEqual([]);
  });
});

describe('the cache', () => {
  async function makeFolder(scratch: string): Promise<string> {
    mkdirSync(join(scratch, 'made', 'inside'), { recursive: true });
    return join(scratch, 'made');
  }

  test('whoever loses a race takes the winner’s entry', async () => {
    const loser = cached('entry', async (scratch) => {
      await cached('entry', makeFolder);
      return makeFolder(scratch);
    });
    expect(await loser).toBe(join(cache(), 'entry'));
    expect(readdirSync(cache())).toEqual(['entry']);
  });

  test('a download that was abandoned is removed, and one under way is not', async () => {
    for (const name of ['.partial-old', '.partial-new']) mkdirSync(join(cache(), name), { recursive: true });
    utimesSync(join(cache(), '.partial-old'), 0, 0);
    await cached('entry', makeFolder);
    expect(readdirSync(cache()).sort()).toEqual(['.partial-new', 'entry']);
  });
});
