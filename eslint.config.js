import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

const forbidImports = (message, ...group) => ({
  'no-restricted-imports': ['error', { patterns: [{ group, message }] }],
});

export default defineConfig(
  { ignores: ['dist', 'data', '**/node_modules'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  // Members' phones can be old, and one piece of newer syntax stops a whole script.
  { files: ['views/**/*.js'], languageOptions: { globals: globals.browser, ecmaVersion: 2020 } },
  { files: ['test/**/*.js'], languageOptions: { globals: { ...globals.mocha, ...globals.browser } } },
  {
    files: ['**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      ...forbidImports('Use the public API of oidc-provider.', 'oidc-provider/*'),
    },
  },
  // Their return types would only list the systems again.
  {
    files: ['src/systems/*/wiring.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': 'off' },
  },
  {
    files: ['src/systems/**', 'adapters/**'],
    rules: forbidImports(
      'The systems know nothing of HTTP or the provider.',
      'koa',
      '@koa/*',
      'oidc-provider',
    ),
  },
);
