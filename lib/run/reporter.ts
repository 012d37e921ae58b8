/** Hears what a run has to say. The engine itself prints nothing. */
export interface Reporter {
  info(message: string): void;
  warn(message: string): void;
  /** Says how far long work has come. It may be called often. */
  progress?(message: string): void;
}

export const consoleReporter: Reporter = {
  info: (message) => console.log(message),
  warn: (message) => console.warn(`Warning: ${message}`),
};
