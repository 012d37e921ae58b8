import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { MigrationError } from '../support';

/** Reads the git repository that a folder is in. It writes nothing there, and uses no shell. */
export class Repository {
  readonly top: string;

  /** `cure` says what to do where the folder is in none. */
  constructor(
    private readonly folder: string,
    cure: string,
  ) {
    const up = this.ask(['rev-parse', '--show-cdup']);
    if (up === undefined) throw new MigrationError(`${folder} is not in a git repository. ${cure}`);
    this.top = path.resolve(folder, up);
  }

  /** The output, or nothing where git fails. */
  private run(args: string[], input?: string): Buffer | undefined {
    const { error, status, stdout } = spawnSync('git', ['--no-optional-locks', ...args], {
      cwd: this.top ?? this.folder,
      input,
      maxBuffer: Infinity,
    });
    if (error) throw new MigrationError(`git could not be run: ${error.message}. Install it.`);
    return status === 0 ? stdout : undefined;
  }

  private ask(args: string[]): string | undefined {
    return this.run(args)?.toString().trim();
  }

  private read(args: string[], input?: string): Buffer {
    const output = this.run(args, input);
    if (output) return output;
    throw new MigrationError(`\`git ${args[0]}\` failed in ${this.top}. \`git fsck\` may say why.`);
  }

  private list(args: string[]): string[] {
    return this.read(args).toString().split('\0').filter(Boolean);
  }

  /** The last commit that HEAD shares with a ref. */
  mergeBase(ref: string): string {
    const commit = /^-|\0/.test(ref)
      ? undefined
      : this.ask(['rev-parse', '--verify', '--quiet', `${ref}^{commit}`]);
    const base = commit && this.ask(['merge-base', 'HEAD', commit]);
    if (base) return base;
    const cause = commit
      ? `HEAD has no commit in common with ${ref}.`
      : `git knows no commit named ${ref}.`;
    const cure =
      this.ask(['rev-parse', '--is-shallow-repository']) === 'true'
        ? 'This clone is shallow. Fetch its history with `git fetch --unshallow`, or with fetch-depth: 0 in GitHub Actions.'
        : 'Give the branch that this one will be merged into, such as origin/main, and fetch it first.';
    throw new MigrationError(`${cause} ${cure}`);
  }

  ignores(file: string): boolean {
    return this.run(['check-ignore', '--quiet', '--', file]) !== undefined;
  }

  /** What is changed or new, and not committed. */
  uncommitted(): string[] {
    return this.list([
      'status',
      '--porcelain',
      '-z',
      '--no-renames',
      '--untracked-files=normal',
    ]).map((line) => line.slice(3));
  }

  /** The contents of a commit's files, by absolute path: those that are wanted, and those that have changed since. */
  filesAt(commit: string, isWanted: (file: string) => boolean): Map<string, Buffer> {
    const changed = new Set(this.list(['diff-index', '--name-only', '-z', commit, '--']));
    const entries = this.list(['ls-tree', '-r', '-z', commit]).flatMap((line) => {
      const [, id, name] = /^100\d+ blob (\w+)\t(.*)$/s.exec(line) ?? [];
      const file = id && path.join(this.top, name);
      return file && (changed.has(name) || isWanted(file)) ? { id, file } : [];
    });
    const output = this.read(['cat-file', '--batch'], entries.map(({ id }) => `${id}\n`).join(''));
    let offset = 0;
    return new Map(
      entries.map(({ file }) => {
        const start = output.indexOf('\n', offset) + 1;
        const end = start + Number(output.toString('latin1', offset, start).split(' ')[2]);
        offset = end + 1;
        return [file, output.subarray(start, end)];
      }),
    );
  }
}
