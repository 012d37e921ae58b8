const fc = require('fast-check');

/** Like `Math.random`, but the same `count` numbers for the same seed. */
function seededRandom(seed, count) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30 - 1)), { seed, numRuns: count });
  return () => numbers.pop() / 2 ** 30;
}

module.exports = { seededRandom };
