const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');

/** The folders of lib/, from the top down. None may import from one before it. */
const LAYERS =
  'cli testing commands codegen model execute inspect state steps rows proofs project dialects plan declare actions syntax schema sql support'.split(
    ' ',
  );

function importsPointDown(folder, depth) {
  const above = ['index', 'storage', ...LAYERS.slice(0, depth)];
  // One rule for each depth, since `../plan` is a sibling inside commands/check and a layer outside it.
  return [1, 2, 3].map((levels) => ({
    files: [`lib/${folder}/${'*/'.repeat(levels - 1)}*.ts`],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(\\.\\./){${levels}}(${above.join('|')})(/|\\.js$|$)`,
              message: `Imports point down: ${LAYERS.join(' -> ')}.`,
            },
          ],
        },
      ],
    },
  }));
}

const UNUSED = [
  'error',
  { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
];

module.exports = defineConfig(
  globalIgnores(['dist/', 'coverage/']),
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: ['error', 'smart'], 'no-unused-vars': UNUSED, 'prefer-const': 'error' },
  },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  {
    files: ['**/*.{ts,cts,mts}'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/no-unused-vars': UNUSED,
      // Libraries load on first use, because start-up time is paid on every run.
      '@typescript-eslint/no-require-imports': 'off',
      // `export =` can carry types only in a namespace.
      '@typescript-eslint/no-namespace': ['error', { allowDeclarations: true }],
    },
  },
  {
    files: ['lib/**/*.{ts,cts,mts}'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-explicit-any': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  LAYERS.flatMap(importsPointDown),
);
