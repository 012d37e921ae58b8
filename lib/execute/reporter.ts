/** Hears what a run has to say. The engine itself prints nothing. */
export interface Reporter {
  info(message: string): void;
  warn(message: string): void;
  /** Says how far long work has come. It may be called often. */
  progress?(message: string): void;
}

const LOG_EVERY = 5000;
let logged = Date.now();

export const consoleReporter: Reporter = {
  progress(message) {
    if (Date.now() - logged < LOG_EVERY || !/\d rows?\b/.test(message)) return;
    logged = Date.now();
    console.log(message);
  },
  info: (message) => console.log(message),
  warn: (message) => console.warn(`Warning: ${message}`),
};
