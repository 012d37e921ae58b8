export * from './attempt';
export * from './data';
export * from './errors';
export * from './nearest';
export * from './settling';
export * from './duration';
export * from './passwords';
