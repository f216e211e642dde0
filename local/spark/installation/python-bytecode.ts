// Spark has Python import PySpark from zips, where it cannot cache bytecode, so every job would compile PySpark anew.
import { runSupervised } from '../supervisor.ts';

/** Another version of Python passes over this bytecode, and compiles the source as before. */
const ADD_BYTECODE = `
import glob, importlib.util, marshal, os, shutil, sys, zipfile

# Flag 1 says that the bytecode is not checked against its source, so the hash that follows may be empty.
header = importlib.util.MAGIC_NUMBER + (1).to_bytes(4, "little") + bytes(8)
for path in glob.glob(os.path.join("python", "lib", "*.zip")):
    with zipfile.ZipFile(shutil.copy(path, path + ".new"), "a") as archive:
        for name in [name for name in archive.namelist() if name.endswith(".py") and "/tests/" not in name]:
            shown = os.path.join(sys.argv[1], path, *name.split("/"))
            archive.writestr(name + "c", header + marshal.dumps(compile(archive.read(name), shown, "exec")))
    os.replace(path + ".new", path)
`;

interface NewInstallation {
  python: string;
  /** Where PySpark is now. */
  folder: string;
  /** Where it will be when jobs run, and so what their tracebacks must name. */
  home: string;
}

/** Adds bytecode to PySpark's zips. If that fails they stay as they were, and jobs run without it. */
export async function addPythonBytecode(
  { python, folder, home }: NewInstallation,
  signal?: AbortSignal,
): Promise<void> {
  // -I keeps the working directory off the import path: PySpark has a package named like Python's own "resource".
  const command = { program: python, args: ['-I', '-c', ADD_BYTECODE, home], cwd: folder, env: process.env };
  await runSupervised(command, { stdout() {}, stderr() {}, signal });
}
