import { scriptOf } from '../../sql';

/** Enough to keep the server busy while the next statements are being worked out. */
const WORTH_SENDING = 20;

/** Statements whose answers nobody waits for. The first failure is thrown by every later call. */
export class Outbox {
  isOpen = false;
  private readonly waiting: string[] = [];
  private sending: Promise<unknown> = Promise.resolve();
  private isBusy = false;

  constructor(private readonly send: (script: string) => Promise<unknown>) {}

  add(statements: string[]): void {
    this.waiting.push(...statements);
    if (this.isBusy || this.waiting.length < WORTH_SENDING) return;
    this.isBusy = true;
    this.sending = this.send(scriptOf(this.waiting.splice(0))).then(() => {
      this.isBusy = false;
      this.add([]);
    });
    this.sending.catch(() => {});
  }

  /** Waits until the connection is free, and hands over what has not been sent, to go ahead of the next query. */
  async take(): Promise<string[]> {
    const unsent = this.waiting.splice(0);
    await this.sending;
    return unsent;
  }

  async drain(): Promise<void> {
    const unsent = await this.take();
    if (unsent.length > 0) await this.send(scriptOf(unsent));
  }

  /** Drops what has not been sent, and forgets any failure. */
  async close(): Promise<void> {
    await this.take().catch(() => {});
    Object.assign(this, { isOpen: false, isBusy: false, sending: Promise.resolve() });
  }
}
