const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');

/** The folders of lib/, from the top down. None may import from a row above its own. */
const LAYERS = [
  ['cli'],
  ['commands', 'check', 'codegen', 'generate', 'scaffold', 'model'],
  ['run', 'project'],
  ['dialects', 'plan'],
  ['actions'],
  ['syntax'],
  ['schema'],
  ['support'],
];

function importsPointDown(folders, depth) {
  const above = ['index', 'storage', ...LAYERS.slice(0, depth).flat()];
  const patterns = [
    {
      regex: `^(\\.\\./)+(?!project/types$)(${above.join('|')})(/|\\.js$|$)`,
      message: `Imports point down: ${LAYERS.map((row) => row.join(', ')).join(' -> ')}.`,
    },
  ];
  if (above.includes('project')) {
    patterns.push({
      regex: '^(\\.\\./)+project/types$',
      allowTypeImports: true,
      message: 'Use `import type` here.',
    });
  }
  return {
    files: folders.map((folder) => `lib/${folder}/**/*.ts`),
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

const UNUSED = ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }];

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
  LAYERS.map(importsPointDown),
);
