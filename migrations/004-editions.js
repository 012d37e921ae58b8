// The other form of stub, through `_moduleAliases` in package.json.
require('module-alias/register');
module.exports = require('@migration')(module.filename);
