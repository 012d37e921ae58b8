// Prints the totals of a `jest --json` report, and fails unless every test ran and passed.
const { readFileSync } = require('node:fs');

const report = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const skipped = report.testResults
  .flatMap((file) => file.assertionResults)
  .filter(({ status }) => status !== 'passed' && status !== 'failed');
const failed = report.numFailedTests + report.numRuntimeErrorTestSuites + skipped.length;

for (const { fullName } of skipped) console.log(`Skipped, which counts as failed: ${fullName}`);
console.log(`${report.numPassedTests} passed, ${failed} failed`);
process.exitCode = failed === 0 && report.success ? 0 : 1;
