#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { runProgram } from './program';

// Node 20 optimises code that a short run never profits from, on a core that a local database needs.
// Loops over rows still get there. Later versions have no such flag.
if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=500000');

// A reader that has left, as `head` does, must not stop a migration half way.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

void runProgram(process.argv.slice(2)).then((code) => {
  // A model or a hand-written migration may have left a connection open, so the exit is explicit.
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
});
