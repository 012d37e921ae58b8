const { cleanUp, pendingCleanups } = require('./cleanup');

let madeBeforeTest = 0;

beforeEach(() => {
  madeBeforeTest = pendingCleanups();
});
afterEach(() => cleanUp(madeBeforeTest));
afterAll(() => cleanUp());
