import { MigrationError, plural } from '../../support';

/** Gathers what is wrong in a lean schema file, to report all of it at once. */
export class LineErrors {
  private readonly found: { line: number; detail: string }[] = [];

  constructor(readonly file: string) {}

  add(line: number, detail: string): void {
    this.found.push({ line, detail });
  }

  has(line: number): boolean {
    return this.found.some((fault) => fault.line === line);
  }

  /** The result of `work`, or nothing if it found a fault. */
  attempt<T>(line: number, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof MigrationError)) throw error;
      this.add(line, error.detail);
      return undefined;
    }
  }

  describe(line: number, detail: string): string {
    return new MigrationError(detail, { file: `${this.file}, line ${line}` }).message;
  }

  throwIfAny(): void {
    if (this.found.length === 0) return;
    const messages = this.found
      .toSorted((a, b) => a.line - b.line)
      .map(({ line, detail }) => this.describe(line, detail));
    throw new MigrationError(
      `${messages.join('\n')}\nFound ${plural(messages.length, 'error')}. Nothing was written.`,
    );
  }
}
