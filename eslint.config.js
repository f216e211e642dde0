import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

const SHARED = ['model', 'formats', 'schedule', 'compute', 'storage', 'engine', 'api'];
const TOP = ['functions', 'shared', 'cli', 'local', 'monitor', 'test'];

/** What each folder may import besides itself and libraries. */
const MAY_IMPORT = {
  'shared/model': [],
  'shared/formats': ['model'],
  'shared/schedule': ['model'],
  'shared/compute': ['model'],
  'shared/storage': ['model', 'schedule'],
  'shared/engine': ['model', 'formats', 'schedule', 'storage', 'compute'],
  'shared/api': SHARED,
  functions: ['shared', ...SHARED],
  local: ['shared', ...SHARED],
  cli: ['shared', ...SHARED, 'local'],
};

/** The engine may use the compute interface and the list of formats, but no one service's or format's folder. */
const INTERFACES_ONLY = {
  regex: '/(compute/[^/]+|formats/(?!link/|common/)[^/]+)/',
  message:
    'The engine may not import one compute service or format. Go through compute/services.ts or formats/parse-file.ts.',
};

const layers = Object.entries(MAY_IMPORT).map(([folder, allowed]) => {
  const barred = [...SHARED, ...TOP].filter((name) => !allowed.includes(name) && !folder.endsWith(name));
  const patterns = [
    { regex: `^(\\.\\./)+(shared/)?(${barred.join('|')})/`, message: `${folder} may not import this.` },
    ...(folder === 'shared/engine' ? [INTERFACES_ONLY] : []),
  ];
  return { files: [`${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default defineConfig(
  { ignores: ['dist', '**/.sparkslice'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['**/*.ts', '**/*.tsx'],
    ignores: ['test/**', '*.config.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  layers,
  {
    files: ['monitor/**'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            { regex: `^(\\.\\./)+(?!shared/api/schemas)(${TOP.join('|')})/`, message: 'monitor may not import this.' },
            { regex: '/shared/api/schemas', allowTypeImports: true, message: 'monitor may import only types.' },
          ],
        },
      ],
    },
  },
);
