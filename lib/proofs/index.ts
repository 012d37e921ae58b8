// What the database must show before an original is destroyed. A proof is made from the table, the
// declaration and what is kept. It knows nothing of the statements that write the values.
export * from './cells';
export * from './computed';
export {
  boundsOf,
  hasEachRow,
  isNotKept,
  keepsEach,
  type KeptData,
  type Original,
  originalsOf,
  type Side,
} from './kept';
export * from './rebuilt';
export * from './same-rows';
export * from './signed';
export * from './subject';
