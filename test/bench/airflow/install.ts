import { pythonWith } from '../../support/python.ts';

export const AIRFLOW = '3.3.2';
export const LIVY_PROVIDER = '4.6.4';

export function installAirflow(): Promise<string> {
  const packages = [`apache-airflow[postgres]==${AIRFLOW}`, `apache-airflow-providers-apache-livy==${LIVY_PROVIDER}`];
  return pythonWith(`airflow-${AIRFLOW}-livy-${LIVY_PROVIDER}`, packages, { compile: true });
}
