const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const IDENTITY = [
  '-c',
  'user.name=Test',
  '-c',
  'user.email=test@example.com',
  '-c',
  'commit.gpgsign=false',
];

const git = (cwd, ...args) =>
  execFileSync('git', [...IDENTITY, ...args], { cwd, stdio: 'pipe' }).toString();

/** Commits all that a folder holds to `main`, in a repository that is made on first use. */
function commit(root) {
  if (!fs.existsSync(path.join(root, '.git'))) {
    git(root, 'init', '--quiet', '--initial-branch', 'main');
    fs.writeFileSync(path.join(root, '.gitignore'), 'node_modules\n*.sqlite*\n');
  }
  git(root, 'add', '--all');
  git(root, 'commit', '--quiet', '--allow-empty', '--message', 'Change');
}

module.exports = { commit, git };
