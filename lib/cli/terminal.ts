import type { Reporter } from '../execute/reporter';
import { withoutPasswords } from '../support/passwords';

type Color = 'red' | 'yellow' | 'green' | 'dim' | 'bold';

const QUIET_SECONDS = 5;

export function paint(
  color: Color,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  if (!stream.isTTY) return text;
  return (require('picocolors') as typeof import('picocolors'))[color](text);
}

/** Prints a run's messages. Progress is one changing line on a terminal, and elsewhere a plain line now and then. */
export class Terminal implements Reporter {
  private doing = '';
  private since = Date.now();
  private shown = false;
  private timer?: NodeJS.Timeout;

  /** With `json`, standard output is kept for the result. */
  constructor(private readonly json: boolean) {}

  private clear(): void {
    if (this.shown) process.stderr.write('\r\x1b[K');
    this.shown = false;
    this.since = Date.now();
  }

  private write(stream: NodeJS.WriteStream, text: string): void {
    this.clear();
    stream.write(`${text}\n`);
  }

  print(text: string): void {
    this.write(process.stdout, text);
  }

  info(message: string): void {
    this.write(this.json ? process.stderr : process.stdout, withoutPasswords(message));
  }

  private alert(color: Color, label: string, message: string): void {
    const { stderr } = process;
    this.write(stderr, `${paint(color, label, stderr)} ${withoutPasswords(message)}`);
  }

  warn(message: string): void {
    this.alert('yellow', 'Warning:', message);
  }

  error(message: string): void {
    this.alert('red', 'Error:', message);
  }

  private tick(): void {
    const { isTTY, columns } = process.stderr;
    const seconds = Math.floor((Date.now() - this.since) / 1000);
    const line = `${this.doing} (${seconds} s)`;
    if (!isTTY)
      return void (seconds >= QUIET_SECONDS && process.stderr.write(`Still working: ${line}\n`));
    process.stderr.write(`\r\x1b[K${line.slice(0, (columns || 80) - 1)}`);
    this.shown = true;
  }

  progress(message: string): void {
    this.doing = message.replace(/\p{Cc}/gu, ' ');
    this.timer ??= setInterval(
      () => this.tick(),
      process.stderr.isTTY ? 200 : QUIET_SECONDS * 1000,
    ).unref();
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    this.clear();
  }
}
