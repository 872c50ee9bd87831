import { existsSync } from 'node:fs';

import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

import { oneWayImports } from './test/lint/one-way-imports.js';

// Each may import only those after it. All else in provider/ is its ground.
const LAYERS = ['app', 'interactions', 'provider', 'adapters', 'migrations'];
const FLOORS = ['admin', 'notifier', 'protocols', 'approvers', 'evidence', 'approvals', 'registry'];

function importRules(layer) {
  const patterns = [
    { regex: '^oidc-provider/', message: 'Only the public entry point of oidc-provider is stable.' },
  ];
  if (!['adapters', 'migrations'].includes(layer)) {
    patterns.push({
      regex: '^(knex|knex-pglite|pg|pg-boss|ioredis|undici|@electric-sql/.*)$',
      message: 'Drivers belong in adapters/.',
    });
  }
  if (layer === 'interactions') {
    patterns.push({
      regex: '/adapters/(postgres|redis|embedded)/',
      message: 'A route calls provider/, not a store.',
      allowTypeImports: true,
    });
  }
  return { files: [`${layer}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

// The rules need the types of the examples' own dependencies, which `npm ci --prefix examples` installs.
const examplesInstalled = existsSync(new URL('examples/node_modules/.package-lock.json', import.meta.url));

export default defineConfig(
  { ignores: ['dist', 'coverage', '.countersign', ...(examplesInstalled ? [] : ['examples'])] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ['error', 'smart'] } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    files: ['{interactions,provider,adapters}/**/*.ts'],
    ignores: ['interactions/browser/**'],
    rules: {
      'no-console': 'error',
      'no-restricted-globals': [
        'error',
        { name: 'fetch', message: 'Use the guarded client in adapters/outbound.' },
      ],
    },
  },
  {
    files: ['test/**/*.js'],
    rules: {
      'no-unused-vars': ['error', { ignoreRestSiblings: true }],
      'no-restricted-syntax': [
        'error',
        {
          selector: 'MemberExpression[property.name=/^(only|skip|todo|failing|skipIf|runIf)$/]',
          message: 'Every test runs, and has to pass.',
        },
      ],
    },
  },
  { files: ['test/browser/**', 'test/support/browser.js'], languageOptions: { globals: globals.browser } },
  {
    files: LAYERS.map((layer) => `${layer}/**/*.ts`),
    plugins: { countersign: { rules: { 'one-way-imports': oneWayImports } } },
    rules: {
      'countersign/one-way-imports': ['error', { '.': ['test', 'examples', ...LAYERS], provider: FLOORS }],
    },
  },
  LAYERS.map(importRules),
);
