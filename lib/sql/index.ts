export * from './classify';
export * from './cursor';
export * from './lexicons';
export * from './statements';
export * from './tokens';
