import lazyMigrate from './index.js';

export default lazyMigrate;
