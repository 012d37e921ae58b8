const { readSettings } = require('../../dist/project/settings');

test('fills in the defaults', () => {
  const defaults = {
    keepData: true,
    lockWait: 600000,
    lockTimeout: 2000,
    statementTimeout: 0,
    online: false,
    rolling: false,
    maxReplicaLag: 10000,
  };
  expect(readSettings(undefined)).toEqual(defaults);
  expect(readSettings({ keepData: false, lockWait: undefined })).toEqual({
    ...defaults,
    keepData: false,
  });
});

test.each([
  [{ lockTimout: 1 }, 'Did you mean lockTimeout?'],
  [{ lockWait: '5s' }, 'milliseconds'],
  [{ lockWait: -1 }, 'not -1'],
  [{ keepData: 0 }, 'true or false'],
  [true, 'must be an object'],
])('refuses %j', (value, cause) => {
  expect(() => readSettings(value)).toThrow(cause);
});
