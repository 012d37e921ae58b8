const fs = require('node:fs');
const { cleanUp, pendingCleanups } = require('./cleanup');

const PER_TEST = 25;

/**
 * Tests for the seeded cases of a property. `CASES` and `FIRST_CASE` replace the quick sample, and
 * `TALLY_FILE` gets a line for each case with what `check` returned. The cases of a test share what
 * `setUp` makes, so each must leave that as it found it. After a failure it is made anew.
 */
function generatedCases(title, sample, setUp, check) {
  const first = Number(process.env.FIRST_CASE ?? 1);
  const end = first + Number(process.env.CASES ?? sample);
  for (let from = first; from < end; from += PER_TEST) {
    const to = Math.min(from + PER_TEST, end) - 1;
    test(`${title}: cases ${from} to ${to}`, async () => {
      const [failures, made] = [[], pendingCleanups()];
      let shared;
      for (let seed = from; seed <= to; seed++) {
        const notes = [];
        let outcome = 'FAILED';
        try {
          outcome = await check((shared ??= await setUp()), seed, (note) => notes.push(note));
        } catch (error) {
          const shown = end - first === 1 ? notes.join('\n') : '';
          failures.push(
            `Case ${seed}: ${error.message}\n${/.*test\.js:\d+/.exec(error.stack)}\n${shown}`,
          );
          await cleanUp(made);
          shared = undefined;
        }
        if (process.env.TALLY_FILE)
          fs.appendFileSync(process.env.TALLY_FILE, `${seed} ${outcome}\n`);
      }
      if (failures.length > 0) throw new Error(failures.join('\n'));
    }, 600_000);
  }
}

module.exports = { generatedCases };
