#!/usr/bin/env node
import { runProgram } from './program';

// A reader that has left, as `head` does, must not stop a migration half way.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

void runProgram(process.argv.slice(2)).then((code) => {
  // A model or a hand-written migration may have left a connection open, so the exit is explicit.
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
});
