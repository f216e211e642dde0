import { pythonWith } from '../../support/python.ts';

export const DAGSTER = '1.13.27';
const POSTGRES_LIBRARY = '0.29.27';

export function installDagster(): Promise<string> {
  const packages = [`dagster==${DAGSTER}`, `dagster-webserver==${DAGSTER}`, `dagster-postgres==${POSTGRES_LIBRARY}`];
  return pythonWith(`dagster-${DAGSTER}`, packages, { compile: true });
}
