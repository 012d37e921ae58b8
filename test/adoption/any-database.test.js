const { createProject, eachDialect } = require('../support');
const { cleanUp, pendingCleanups } = require('../support/cleanup');
const { adopt } = require('./adopt');
const { build } = require('./databases');

const FIRST = Number(process.env.FIRST_ADOPTION ?? 0);
const PER_TEST = 25;

eachDialect((dialect) => {
  const count = Number(process.env.ADOPTIONS ?? (dialect === 'mysql' ? 4 : 8));
  for (let first = FIRST; first < FIRST + count; first += PER_TEST) {
    const last = Math.min(first + PER_TEST, FIRST + count) - 1;

    test(`databases ${first} to ${last} are imported, and rebuilt to the same dump`, async () => {
      const [failures, made] = [[], pendingCleanups()];
      for (let seed = first; seed <= last; seed++) {
        let source = 'It could not be built.';
        try {
          const project = await createProject(dialect);
          source = await build(project.db, seed);
          await adopt(project, { withModels: seed % 5 !== 4, forks: seed % 25 === 0 });
        } catch (error) {
          failures.push(`Database ${seed}: ${error.message}\n${count === 1 ? source : ''}`);
        }
        await cleanUp(made);
      }
      if (failures.length > 0) throw new Error(failures.join('\n'));
    }, 600_000);
  }
});
